// Solves the problem of lstsq() once its inputs are on a back end.
#pragma once

#include "least_squares/linear/regression_source.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// Runs the options' method. It replaces x by the answer, and fills in the outcome. If the
/// columns are distributed, x holds the rank's own items.
Result regress(RegressionSource& source, const ResolvedOptions& options, std::vector<double>& x);

}  // namespace thalweg::detail
