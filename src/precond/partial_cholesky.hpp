// Randomly pivoted Cholesky (Chen, Epperly, Tropp and Webber, 2022), a block of columns at a time.
// It finds a tall F for which F F' is near the matrix, from as many of its columns as F has.
#pragma once

#include "precond/scaled_inverse.hpp"

namespace thalweg::detail {

/// The residual is the matrix less F F'. Over ranks each has its rows of F, and every call is
/// collective.
class PartialCholesky {
public:
  /// The matrix must outlive it.
  PartialCholesky(ScaledMatrix& matrix, Index most_rank);

  /// Draws about `count` columns, each with a chance that follows its residual, and adds those that
  /// are independent enough. Returns false if there were none.
  bool extend(Index count);

  Index rank() const { return std::ssize(pivots_); }
  /// The first rank() columns are F.
  const OwnedBlock& columns() const { return columns_; }
  /// Returns the place of each pivot among the rank's rows, or -1 if it is another's.
  std::vector<Index> pivot_places() const { return places_of(pivots_); }
  /// The leading square is upper triangular, and its transpose is F's rows at the pivots.
  const HostMatrix& pivot_factor() const { return pivot_factor_; }

  /// Returns the mean of the residual's diagonal, without the pivots.
  double mean_residual() const { return mean_residual_; }
  /// Estimates from above the least eigenvalue of the pivots' rows and columns. That is an upper
  /// bound on the whole matrix's.
  double least_pivot_eigenvalue() const;

private:
  std::vector<Index> places_of(std::span<const Index> rows) const;
  std::vector<Index> draw(Index count) const;
  DenseBlock fetch_columns(std::span<const Index> picked);
  HostMatrix fetch_rows(const DenseBlock& block, std::span<const Index> picked);
  void reserve(Index capacity);
  std::vector<double> row_squares(const DenseBlock& block);
  void start_probes();
  void update_residual(const DenseBlock& added);

  ScaledMatrix& matrix_;
  Space& space_;
  DenseAlgebra& algebra_;
  Index most_rank_;
  OwnedBlock columns_;
  /// Room for the columns of one draw.
  OwnedBlock fetched_;
  std::vector<Index> pivots_;
  HostMatrix pivot_factor_;
  /// The residual's diagonal or, where that is not known, the sizes of its rows.
  std::vector<double> weights_;
  double mean_residual_ = 1;
  /// For those sizes, a few random vectors and the residual's products with them.
  OwnedBlock probes_;
  OwnedBlock probe_products_;
};

}  // namespace thalweg::detail
