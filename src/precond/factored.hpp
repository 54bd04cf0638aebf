// G'G: block Jacobi, FSAI, and the inverse of multigrid's last level.
#pragma once

#include <memory>

#include "common/contract.hpp"
#include "matrix/host_csr.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class Factored final : public Product<T> {
public:
  Factored(B& backend, const HostCsr& factor, int threads)
      : factor_(backend.template make_product<T>(factor)),
        transpose_(backend.template make_product<T>(transpose(factor, threads))),
        between_(backend.template allocate<T>(factor.rows)) {}

  void apply(const T* x, T* y) override {
    factor_->apply(x, between_.data());
    transpose_->apply(between_.data(), y);
  }

private:
  std::unique_ptr<Product<T>> factor_;
  std::unique_ptr<Product<T>> transpose_;
  typename B::template Buffer<T> between_;
};

}  // namespace thalweg::detail
