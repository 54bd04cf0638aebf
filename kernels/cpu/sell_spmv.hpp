// The product with a sparse matrix in slices.
//
// For a symmetric one it moves twice the bytes of the panels but only ever gathers, which is faster
// for an irregular matrix that fits in cache, and lets threads share one that has no locality.
#pragma once

#include <memory>
#include <vector>

#include "common/contract.hpp"
#include "cpu/sell_layout.hpp"

namespace thalweg::detail::cpu {

template <class T>
class SellSpmv final : public LinearOperator<T> {
public:
  /// A checked, symmetric sparse matrix in any form, less its diagonal. No other copy is made.
  SellSpmv(const Matrix<T>& matrix, int threads);
  /// A matrix of any shape.
  SellSpmv(const HostCsr& matrix, int threads);
  SellSpmv(std::shared_ptr<const SellLayout> layout, Buffer<T> values);

  std::unique_ptr<SellSpmv<float>> in_single() const;

  void apply_and_dot(const T* x, T* y, double* dot) override;

  /// y = (A + diagonal) x, for a square matrix. Returns x'y.
  double apply_with_diagonal(const T* diagonal, const T* x, T* y);

private:
  /// Calls finish(window, sums) with the sums of each window's rows, in their sorted order.
  template <class Finish>
  void for_each_window(const T* x, const Finish& finish) const;

  std::shared_ptr<const SellLayout> layout_;
  Buffer<T> values_;
  std::vector<double> window_dots_;
};

extern template class SellSpmv<float>;
extern template class SellSpmv<double>;

}  // namespace thalweg::detail::cpu
