// The CPU's SpMV in SELL format.
//
// For a symmetric matrix it moves twice the bytes of the hybrid format, but it never scatters. That
// is faster for an irregular matrix that fits in cache, and lets threads share a matrix that has no
// locality.
#pragma once

#include <memory>
#include <vector>

#include "common/contract.hpp"
#include "cpu/sell_layout.hpp"

namespace thalweg::detail::cpu {

enum class Diagonal { kept, left_out };

template <class T>
class SellSpmv final : public LinearOperator<T> {
public:
  /// Converts a checked, symmetric sparse matrix of any form, without an intermediate copy. The
  /// diagonal is left out, for apply_with_diagonal() to supply, and so are any ghosts.
  SellSpmv(const Matrix<T>& matrix, int threads);
  /// Converts the first columns of a matrix of any shape, on all threads.
  SellSpmv(const CsrMatrix& matrix, Index kept_columns, Diagonal diagonal, int threads);
  SellSpmv(std::shared_ptr<const SellLayout> layout, Buffer<T> values);

  std::unique_ptr<SellSpmv<float>> in_single() const;

  void apply_and_dot(const T* x, T* y, double* dot) override;

  bool apply_and_update(const T* x, const RowUpdate& update) override {
    update_with_diagonal(nullptr, x, update);
    return true;
  }

  /// Applies the update to (A + diagonal) x. The diagonal may be null, and must be for
  /// multi-vectors.
  void update_with_diagonal(const T* diagonal, const T* x, const RowUpdate& update) const;

  /// Sets y = (A + diagonal) x and returns x'y. It is for a matrix whose diagonal was left out.
  double apply_with_diagonal(const T* diagonal, const T* x, T* y);

private:
  /// Calls finish(window, sums) with the sums of each window's rows, in their sorted order. The
  /// vectors of `update` are prefetched for it.
  template <class Finish>
  void for_each_window(const T* x, const RowUpdate& update, const Finish& finish) const;

  void update_columns(const T* x, const RowUpdate& update) const;

  std::shared_ptr<const SellLayout> layout_;
  Buffer<T> values_;
  std::vector<double> window_dots_;
};

extern template class SellSpmv<float>;
extern template class SellSpmv<double>;

}  // namespace thalweg::detail::cpu
