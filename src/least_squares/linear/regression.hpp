// Solves the problem of lstsq() once its inputs are on a back end.
#pragma once

#include "dense/householder.hpp"
#include "krylov/design.hpp"
#include "options/resolved_options.hpp"
#include "thalweg/lstsq.hpp"

namespace thalweg::detail {

/// The terms are those of the base. Its weights are unused, since they are in the matrix and in b.
struct LoadedRegression : Regression<double> {
  Space& rows;
  Space& columns;
  /// The matrix includes the weights and the intercept's column, and b includes the weights.
  RectangularMatrix& matrix;
  Vector b;
  /// The Euclidean norm of each column of the matrix.
  std::vector<double> norms;
  /// The rows of this rank whose weight is not zero.
  Index observations = 0;

  bool has_penalty() const { return l1 > 0 || nonnegative; }
  /// Whether the ridge and the penalty act on item j.
  bool is_penalised(Index j) const { return !intercept || j + 1 < columns.size(); }
};

/// Both functions replace x by the answer, and fill in the outcome.
Result regress_iteratively(const LoadedRegression& problem, const ResolvedOptions& options,
                           std::vector<double>& x);

/// `dense` holds the matrix in its top rows, and has a further row for each column if there is a
/// ridge.
Result regress_by_qr(const LoadedRegression& problem, const ResolvedOptions& options,
                     HostMatrix dense, std::vector<double>& x);

}  // namespace thalweg::detail
