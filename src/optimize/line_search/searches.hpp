// Line searches along a descent direction. Each returns a probe with a finite slope, or nothing if
// it finds no acceptable step length. A trial outside the domain counts as too long.
#pragma once

#include "optimize/line_search/line.hpp"

namespace thalweg::detail {

/// Halves t until f and its gradient are finite.
std::optional<Probe> retreat_into_domain(Line& line, double t);

/// Armijo's backtracking: multiplies t by `shrink` until phi(t) < phi(0) + allowance + armijo t
/// phi'(0).
std::optional<Probe> backtrack(Line& line, double t, double armijo, double shrink,
                               double allowance = 0);

/// Finds a t that meets Armijo's condition and phi'(t) >= curvature phi'(0), or if `strong`,
/// |phi'(t)| <= curvature |phi'(0)|. Where rounding or the domain allows no such t, it returns the
/// best that meets the first condition.
std::optional<Probe> search_wolfe(Line& line, double t, double armijo, double curvature,
                                  bool strong);

/// Finds a zero of phi', by the secant method within a bracket.
std::optional<Probe> search_exact(Line& line, double t, double epsilon);

}  // namespace thalweg::detail
