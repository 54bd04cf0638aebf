// The criteria by which the nodes of a mesh are recognised in a matrix's pattern.
#pragma once

namespace thalweg::detail::node_criteria {

inline constexpr int largest_node = 6;

/// Returns how well blocks of one size fit, or 0 if they do not. `fill` is the share of their
/// places that hold entries, and `shifted` is the same for blocks that begin one unknown later.
constexpr double score(int size, double fill, double shifted) {
  // Files leave out entries that cancel, so true blocks need not be full.
  constexpr double least_fill = 0.6;
  // A wide scalar stencil fills blocks too, but does so wherever they begin.
  constexpr double least_gain_over_shifted = 1.15;
  // The blocks of a divisor of the true size are as full, or a little fuller.
  constexpr double bonus_per_unknown = 0.025;
  return fill >= least_fill && fill >= least_gain_over_shifted * shifted
             ? fill + bonus_per_unknown * size
             : 0;
}

/// In nodes of one size, a share of 1 - 1 / size of the rows have the pattern of an earlier one.
inline constexpr double least_share_of_twins = 0.4;
inline constexpr double most_share_of_twins = 0.88;

}  // namespace thalweg::detail::node_criteria
