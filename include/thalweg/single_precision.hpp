// --precision single on data that was read in double.
#pragma once

#include <vector>

#include "thalweg/batch.hpp"
#include "thalweg/solve.hpp"

namespace thalweg {

/// Throws InvalidInput, naming the vector, if an item is too large.
std::vector<float> rounded_to_single(const std::vector<double>& vector, std::string_view name);

/// Rounding A and b to float changes the problem, so the answer is judged by the original data.
/// `x` receives float values.
Result solve_in_single(const Matrix<double>& matrix, const std::vector<double>& b,
                       std::vector<double>& x, const Options& options);

/// Options under which a solve in double only judges the x that it is given.
Options judging(const Options& options);

/// Corrects the members of a batch in float that the unrounded input judges otherwise.
void take_verdicts(const BatchResult& verdicts, BatchResult& result);

}  // namespace thalweg
