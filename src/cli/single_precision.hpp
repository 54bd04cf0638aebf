// --precision single on data that was read in double.
#pragma once

#include <vector>

#include "thalweg/solve.hpp"

namespace thalweg::cli {

/// Rounding A and b to float changes the problem, so the answer is judged by the original data.
/// `x` receives float values.
Result solve_in_single(const Matrix<double>& matrix, const std::vector<double>& b,
                       std::vector<double>& x, const Options& options);

}  // namespace thalweg::cli
