// What the graph of a matrix tells about its lowest modes: where it is singular, and where jumps in
// its coefficients can hide an error from the residual.
#pragma once

#include <cmath>
#include <vector>

#include "distributed/row_graph.hpp"
#include "space/space.hpp"

namespace thalweg::detail {

/// A stiff region that only soft material holds in place can be wrong as a whole, and leave next to
/// no residual (Vuik, Segal and Meijerink, 1999). The two numbers say by how much the error in x
/// may then exceed the backward error. They are 1 for a matrix with no such region.
struct SlowModes {
  /// This is from the regions that were found, and weighed.
  double measured = 1;
  /// This also allows for regions that may exist. It can be infinite.
  double suspected = 1;
  /// Whether the matrix is singular to rounding, beyond the null space that is known.
  bool has_unknown_null_vector = false;
};

struct GraphFindings {
  /// For each of the rank's rows, the first row of its connected component if the constant vector
  /// on that is a null vector, and otherwise -1. It is empty if no rank has such a component.
  std::vector<Index> singular_labels;
  SlowModes slow_modes;
};

/// The numbers of the rank's rows that the analysis reads.
template <class T>
struct RowNumbers {
  std::span<const T> diagonal;
  std::span<const T> sums;
  /// A sum within this share of the diagonal entry counts as zero.
  double zero_share = 0;
  /// But one above this share does not, if no other sum in its component is negative.
  double positive_share = 0;

  bool sums_to_zero(Index i) const { return std::abs(sums[i]) <= zero_share * diagonal[i]; }
};

/// The diagonal must be positive. The call is collective over the ranks of `space`.
template <class T>
GraphFindings analyse_graph(const RowGraph<T>& graph, const RowNumbers<T>& rows,
                            const Space& space);

/// A region counts as floating if its constant vector has a Rayleigh quotient below this, with the
/// matrix scaled to a unit diagonal. One with a Dirichlet boundary has about 1 / (cells across).
inline constexpr double floating_quotient = 1e-4;

/// A diagonal whose entries differ by less than this factor shows no jump in the coefficients.
inline constexpr double least_contrast = 1e3;

/// A row whose sum is within this share of its diagonal is balanced, like one of a Laplacian.
inline constexpr double balanced_share = 1e-3;

/// Returns what the spread of the diagonal adds to SlowModes::suspected. Only if most rows are
/// balanced is that a spread of coefficients, and not one of units.
inline double suspected_amplification(bool is_balanced, double spread, double size) {
  return is_balanced && spread >= least_contrast ? spread * size : 1;
}

}  // namespace thalweg::detail
