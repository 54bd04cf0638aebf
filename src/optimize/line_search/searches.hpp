// Searches along a line that starts downhill. Each returns a probe with a finite slope, or nothing
// if it finds no acceptable step. A trial outside the domain counts as too long.
#pragma once

#include "optimize/line_search/line.hpp"

namespace thalweg::detail {

/// Halves t until f and its gradient are finite.
std::optional<Probe> retreat_into_domain(Line& line, double t);

/// Multiplies t by `shrink` until phi(t) < phi(0) + allowance + armijo t phi'(0).
std::optional<Probe> backtrack(Line& line, double t, double armijo, double shrink,
                               double allowance = 0);

/// Also needs phi'(t) >= curvature phi'(0), or if `strong`, |phi'(t)| <= curvature |phi'(0)|.
/// Where rounding or the domain allows no such step, it gives the best that passes the first test.
std::optional<Probe> search_wolfe(Line& line, double t, double armijo, double curvature,
                                  bool strong);

/// A zero of phi', by the secant method within a bracket.
std::optional<Probe> search_exact(Line& line, double t, double epsilon);

}  // namespace thalweg::detail
