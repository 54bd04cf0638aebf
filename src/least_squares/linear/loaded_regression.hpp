// The problem of lstsq(), with its matrix and b on a back end.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/accuracy_limits.hpp"
#include "krylov/design.hpp"
#include "least_squares/linear/centring.hpp"
#include "thalweg/lstsq.hpp"

namespace thalweg::detail {

/// The terms are those of the base. Its weights are unused, since they are in the matrix and in b.
struct LoadedRegression : Regression<double> {
  Space& rows;
  Space& columns;
  /// The matrix includes the weights and the intercept's column, and b includes the weights.
  std::shared_ptr<RectangularMatrix> matrix;
  Vector b;
  /// The Euclidean norm of each column of the matrix, once it is centred.
  std::vector<double> norms;
  /// The norm of the caller's b with its weights, which is not centred.
  double b_norm = 0;
  /// The relative error of a product with the centred matrix.
  double precision = 0;
  Centring centring{};
  /// The part of the centring's shifts that is still in `matrix`, in multiples of the anchor, for
  /// Design::set_means().
  std::vector<double> means{};
  /// Whether some column was left uncentred because it is constant, as far as products can tell.
  bool has_flat_column = false;

  bool has_penalty() const { return l1 > 0 || nonnegative; }
  /// Whether the ridge and the penalty act on item j.
  bool is_penalised(Index j) const { return !intercept || j + 1 < columns.size(); }
  /// Whether the problem may have many minimisers, of which the shortest must then be found.
  bool may_be_ambiguous() const { return !full_rank && ridge == 0 && !has_penalty(); }

  /// The entry of column j in the rows that stand for the ridge, and its norm with that entry.
  double damping(Index j) const { return is_penalised(j) ? std::sqrt(ridge) : 0; }
  double damped_norm(Index j) const { return std::hypot(norms[j], damping(j)); }

  /// Returns the ratio of the longest column to the shortest that is not empty.
  double spread_of_norms() const {
    double longest = 0;
    double shortest = std::numeric_limits<double>::infinity();
    for (Index j = 0; j < columns.size(); ++j) {
      longest = std::max(longest, damped_norm(j));
      shortest = norms[j] > 0 ? std::min(shortest, damped_norm(j)) : shortest;
    }
    return longest / shortest;
  }
};

}  // namespace thalweg::detail
