// Long moves of single parameters, for where derivatives say nothing: on a plateau, at a stationary
// point that may be no minimum, and where a slope is infinite.
#pragma once

#include "least_squares/nonlinear/optimality.hpp"

namespace thalweg::detail {

struct Probed {
  /// A point to go on from, unless its x is empty. It is clearly better, or else no worse and on a
  /// bound.
  Candidate escape{};
  /// The parameters that did change the residual somewhere.
  std::vector<Index> effective{};
};

/// Moves each suspect both ways, over all the powers of ten, to where it first has a clear effect,
/// and searches there. Those that have no effect alone are then moved together. `noise` is the
/// largest change in the norm that proves nothing.
Probed probe(ResidualSource& source, const FitPoint& point, const std::vector<Index>& suspects,
             double noise);

/// Brings the parameters of a start to their orders of magnitude, by moving the one that gains the
/// most for as long as that is much. Returns nothing if none does.
Parameters rescaled(ResidualSource& source, const Parameters& start);

}  // namespace thalweg::detail
