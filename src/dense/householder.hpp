// Dense host matrices, and their Householder QR factorisations.
#pragma once

#include <span>
#include <vector>

#include "thalweg/views.hpp"

namespace thalweg::detail {

/// A column-major matrix, whose entries start as zeros.
class HostMatrix {
public:
  HostMatrix() = default;
  HostMatrix(Index rows, Index columns) : rows_(rows), columns_(columns), values_(rows * columns) {}

  Index rows() const { return rows_; }
  Index columns() const { return columns_; }
  double& operator()(Index i, Index j) { return values_[j * rows_ + i]; }
  double operator()(Index i, Index j) const { return values_[j * rows_ + i]; }
  std::span<double> column(Index j) { return std::span(values_).subspan(j * rows_, rows_); }
  std::span<const double> column(Index j) const {
    return std::span(values_).subspan(j * rows_, rows_);
  }
  double* data() { return values_.data(); }
  const double* data() const { return values_.data(); }
  std::span<double> all() { return values_; }

private:
  Index rows_ = 0;
  Index columns_ = 0;
  std::vector<double> values_;
};

/// Returns the 2-norm, without overflow or underflow on the way.
double norm_of(std::span<const double> items);

/// QR with column pivoting, by LAPACK: A P = Q R, where the diagonal of R falls in magnitude.
class PivotedQr {
public:
  explicit PivotedQr(HostMatrix matrix);

  /// Returns entry (i, j) of R, for i <= j.
  double operator()(Index i, Index j) const { return factors_(i, j); }
  Index diagonal_size() const { return std::ssize(tau_); }
  /// Returns the column of A that is column k of R.
  Index pivot(Index k) const { return pivots_[k] - 1; }

  /// Sets v = Q v, or v = Q'v.
  void apply_q(std::span<double> v, bool transposed);
  /// Solves with R or R' in place, using the leading square of R that has the size of v.
  void solve_r(std::span<double> v, bool transposed);

private:
  HostMatrix factors_;
  std::vector<int> pivots_;
  std::vector<double> tau_;
};

/// Overwrites a matrix with the R of its unpivoted QR in the top rows, and zeros below.
void triangularize(HostMatrix& matrix);

/// Does what triangularize() does, for a tall matrix whose top square is upper triangular already,
/// so that a QR can absorb one block of rows at a time. On few columns it is several times as fast
/// as LAPACK, which has no blocks to work with there.
void absorb_rows(HostMatrix& stack);

}  // namespace thalweg::detail
