// --precision single on data that was read in double.
#pragma once

#include <vector>

#include "thalweg/solve.hpp"

namespace thalweg::cli {

/// Throws InvalidInput, naming the vector, if an item is too large.
std::vector<float> rounded_to_single(const std::vector<double>& vector, std::string_view name);

/// Rounding A and b to float changes the problem, so the answer is judged by the original data.
/// `x` receives float values.
Result solve_in_single(const Matrix<double>& matrix, const std::vector<double>& b,
                       std::vector<double>& x, const Options& options);

}  // namespace thalweg::cli
