// Dense host matrices, and their QR factorisation by LAPACK.
#pragma once

#include <span>
#include <vector>

#include "thalweg/views.hpp"

namespace thalweg::detail {

/// Column-major, and zero at first.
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

private:
  Index rows_ = 0;
  Index columns_ = 0;
  std::vector<double> values_;
};

/// Never overflows or underflows on the way.
double norm_of(std::span<const double> items);

/// A P = Q R, with the diagonal of R falling in size.
class PivotedQr {
public:
  explicit PivotedQr(HostMatrix matrix);

  /// Of R, for i <= j.
  double operator()(Index i, Index j) const { return factors_(i, j); }
  Index diagonal_size() const { return std::ssize(tau_); }
  /// The column of A that is column k of R.
  Index pivot(Index k) const { return pivots_[k] - 1; }

  /// v = Q v, or Q'v.
  void apply_q(std::span<double> v, bool transposed);
  /// v = R^-1 v, or its transpose's, for the leading part of R that v has the size of.
  void solve_r(std::span<double> v, bool transposed);

private:
  HostMatrix factors_;
  std::vector<int> pivots_;
  std::vector<double> tau_;
};

/// Puts the R of a matrix's unpivoted QR in its top rows, and zeros below.
void triangularize(HostMatrix& matrix);

/// As triangularize(), for a matrix whose top square is upper triangular already. On few columns
/// it is several times as fast as LAPACK, which has no blocks to work with there.
void absorb_rows(HostMatrix& stack);

}  // namespace thalweg::detail
