// The problem of lstsq(), with its matrix and b on a back end.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/accuracy_limits.hpp"
#include "krylov/design.hpp"
#include "least_squares/linear/centring.hpp"
#include "space/host_items.hpp"
#include "thalweg/lstsq.hpp"

namespace thalweg::detail {

/// The terms are those of the base. Its weights are unused, since they are in the matrix and in b.
///
/// If `columns` has a partition, then x and every other list with an item for each column hold only
/// the rank's own items, which j counts. The other fields are the same on all ranks.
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
  /// The rest of the shifts, which have been subtracted from the entries. It may be empty.
  std::vector<double> subtracted{};

  bool has_penalty() const { return l1 > 0 || nonnegative; }
  /// Whether the ridge and the penalty act on item j.
  bool is_penalised(Index j) const {
    return !intercept || columns.first_item() + j + 1 < columns.whole_size();
  }
  /// Whether the problem may have many minimisers, of which the shortest must then be found.
  bool may_be_ambiguous() const { return !full_rank && ridge == 0 && !has_penalty(); }

  /// The entry of column j in the rows that stand for the ridge, and its norm with that entry.
  double damping(Index j) const { return is_penalised(j) ? std::sqrt(ridge) : 0; }
  double damped_norm(Index j) const { return std::hypot(norms[j], damping(j)); }

  /// Returns the ratio of the longest column to the shortest that is not empty. It is collective.
  double spread_of_norms() const {
    double longest = 0;
    double shortest = std::numeric_limits<double>::infinity();
    for (Index j = 0; j < columns.size(); ++j) {
      longest = std::max(longest, damped_norm(j));
      shortest = norms[j] > 0 ? std::min(shortest, damped_norm(j)) : shortest;
    }
    longest = columns.largest_of(longest);
    return longest / smallest_over_ranks(columns, shortest);
  }
};

}  // namespace thalweg::detail
