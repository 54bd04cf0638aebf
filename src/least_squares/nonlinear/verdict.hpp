// What is said of the point where a fit has ended: its status, its warning and its statistics.
#pragma once

#include "least_squares/nonlinear/probes.hpp"

namespace thalweg::detail {

/// Overrules a method that has converged or stagnated, where the probes of its end or differences
/// of F show more than it could see.
void judge_end(ResidualSource& source, FitTest& test, const FitPoint& end, const Probed& probed,
               Result& result);

/// Whether rounding of the size of the largest row's takes over four digits from some parameter.
bool is_sensitive_to_rounding(const ResidualSource& source, const FitTest& test,
                              const FitPoint& end, const Parameters& start);

/// Adds the rank and the standard errors, and warns of parameters that are not determined.
void add_certainty(const ResidualSource& source, const FitTest& test, const FitPoint& end,
                   Result& result);

}  // namespace thalweg::detail
