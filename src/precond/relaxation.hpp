// A polynomial in inverse(diag A) A, applied as weighted Jacobi steps. On its own it is the
// Chebyshev preconditioner, and in multigrid the smoother.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "common/preconditioner_passes.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class Relaxation final : public Product<T> {
public:
  using Buffer = typename B::template Buffer<T>;

  Relaxation(B& backend, std::shared_ptr<Product<T>> matrix, Buffer inverse_diagonal,
             const std::vector<double>& weights)
      : backend_(backend),
        matrix_(std::move(matrix)),
        inverse_diagonal_(std::move(inverse_diagonal)),
        product_(backend.template allocate<T>(size())),
        weights_(weights.begin(), weights.end()) {}

  Index size() const { return inverse_diagonal_.size(); }

  /// The steps for A x = b, from x = 0.
  void apply(const T* b, T* x) override {
    backend_.map(size(), RelaxFromZero<T>{weights_.front(), inverse_diagonal_.data(), b, x});
    relax(std::span(weights_).subspan(1), b, x);
  }

  /// The same from a given x.
  void improve(const T* b, T* x) { relax(weights_, b, x); }

  /// A x, in a vector that the caller may use until the next call.
  T* multiply(const T* x) {
    matrix_->apply(x, product_.data());
    return product_.data();
  }

private:
  void relax(std::span<const T> weights, const T* b, T* x) {
    for (const T weight : weights) {
      backend_.map(size(), Relax<T>{weight, inverse_diagonal_.data(), b, multiply(x), x});
    }
  }

  B& backend_;
  std::shared_ptr<Product<T>> matrix_;
  Buffer inverse_diagonal_;
  Buffer product_;
  std::vector<T> weights_;
};

}  // namespace thalweg::detail
