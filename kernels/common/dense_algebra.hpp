// The dense primitives, in double, from which factorised preconditioners are made. The CPU takes
// the large ones from LAPACK and the BLAS, and CUDA from cuSOLVER and cuBLAS.
#pragma once

#include "base/interface.hpp"
#include "common/dense_entries.hpp"
#include "common/sparse_sign_sketch.hpp"

namespace thalweg::detail {

/// Makes rows of a caller's matrix the columns of a block. Items past the end of a row are ones, as
/// for an intercept. Each is multiplied by the scales of its row and of its column.
struct GatherRows {
  DenseEntries source;
  DenseBlock target;
  /// Column j takes the row picked[j], or the row first + j if that is null.
  const Index* picked = nullptr;
  Index first = 0;
  /// A null scale stands for ones.
  const double* row_scale = nullptr;
  const double* column_scale = nullptr;
  /// The triangle of the target that is written, and what is added to its diagonal.
  Triangle written = Triangle::full;
  double shift = 0;

  THALWEG_HOST_DEVICE Index row_of(Index j) const {
    return picked != nullptr ? picked[j] : first + j;
  }
  THALWEG_HOST_DEVICE Range places_in(Index j) const {
    return {written == Triangle::lower ? j : 0, written == Triangle::upper ? j + 1 : target.rows};
  }

  template <class T>
  THALWEG_HOST_DEVICE void copy(Index i, Index j) const {
    const Index row = row_of(j);
    const double entry = i < source.columns ? source.at<T>(row, i) : 1;
    target(i, j) = (row_scale != nullptr ? row_scale[row] : 1) * entry *
                       (column_scale != nullptr ? column_scale[i] : 1) +
                   (i == j ? shift : 0);
  }
};

/// Copies some rows of a tall block to the rows of a short one, or back. A negative place is
/// skipped.
struct MoveRows {
  DenseBlock tall;
  DenseBlock packed;
  const Index* places;
  bool scatters;

  THALWEG_HOST_DEVICE void operator()(Index i, Index j) const {
    if (places[i] >= 0 && scatters) {
      tall(places[i], j) = packed(i, j);
    } else if (!scatters) {
      packed(i, j) = places[i] >= 0 ? tall(places[i], j) : 0;
    }
  }
};

/// All pointers are to the back end's memory, and blocks may be empty. Only factorize() waits for
/// the device. A product or a solve whose target is a row vector allocates nothing, and on the CPU
/// starts none of the BLAS's threads, so that an iteration can use it.
class DenseAlgebra : public Interface {
public:
  virtual void gather_rows(const GatherRows& pass) = 0;
  virtual void move_rows(const MoveRows& pass) = 0;
  virtual void clear(const DenseBlock& block) = 0;

  /// Sets each of `squares` to the squared norm of its row.
  virtual void row_squares(const DenseBlock& block, double* squares) = 0;

  /// Adds the terms of some rows of A to S A. Both are transposed: column j of `rows` is the row
  /// first + j of A.
  virtual void add_sketch(const SparseSignSketch& sketch, const DenseBlock& rows, Index first,
                          const DenseBlock& target) = 0;

  /// Assigns, adds or subtracts a product.
  virtual void multiply(const DenseBlock& left, const DenseBlock& right, Accumulate how,
                        const DenseBlock& target) = 0;

  /// Adds F F' to the lower triangle of the target, which OpenBLAS shares more evenly among its
  /// threads.
  virtual void add_gram(const DenseBlock& factor, const DenseBlock& target) = 0;

  /// Replaces one triangle of a symmetric matrix by its Cholesky factor. Returns false after a
  /// pivot that is not positive.
  virtual bool factorize(const DenseBlock& matrix, Triangle stored) = 0;

  /// Sets X = X T^-1, for a triangular T.
  virtual void divide(const DenseBlock& rows, const DenseBlock& triangular, Triangle stored) = 0;

  /// Sets X = X A^-1, given the Cholesky factor of A.
  void divide_by_factored(const DenseBlock& rows, const DenseBlock& factor, Triangle stored) {
    const bool is_lower = stored == Triangle::lower;
    divide(rows, is_lower ? factor.transposed() : factor, stored);
    divide(rows, is_lower ? factor : factor.transposed(), stored);
  }
};

}  // namespace thalweg::detail
