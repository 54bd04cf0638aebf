// Points where the gradient vanishes although f falls further on: plateaus, and stationary points
// on a bound.
#pragma once

#include "optimize/probes/local_model.hpp"

namespace thalweg::detail {

struct FlatPlace {
  /// Whether a lower point was found, which is then the neighbourhood's trial.
  bool has_lower_point = false;
  /// Whether f falls without end on the way there, as it does from the saddle of x^2 - y^2.
  bool is_endless = false;
  /// If there is none, a variable that f does not depend on here, if there is one.
  std::optional<Index> idle_variable{};
};

/// Probes the variables that have no effect on f here. `response` is the gradient's to moves of
/// the size of `tolerances`.
FlatPlace probe_plateau(Neighbourhood& around, const Items& tolerances, const Items& response);

/// Probes inwards from each bound that the gradient does not clearly press against. Returns whether
/// a lower point was found.
bool probe_bounds(Neighbourhood& around, const Items& response);

/// Whether f has faded to 0 by rounding or underflow, as exp(-x) does, and not by design, as a
/// hinge loss does. It follows the way of one variable, or else that of all.
bool has_faded(Neighbourhood& around, std::optional<Index> variable = std::nullopt);

/// From a point on a bound where f is not finite, as x log x is not at 0, looks for one just inside
/// where it is. Returns whether the neighbourhood's trial is such a point.
bool leave_undefined_bound(Neighbourhood& around);

/// Walks downhill in one variable at a time, where the edge of f's domain stops them together.
/// Returns whether the neighbourhood's trial is a lower point.
bool slide_along_edge(Neighbourhood& around);

}  // namespace thalweg::detail
