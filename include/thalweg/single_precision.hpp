// Solving in float a system that is given in double. solve() never rounds its input; these
// functions do.
//
// Rounding A and b changes the problem, so convergence is checked against the unrounded data. A
// solve that meets the tolerance only for the rounded data ends as `stagnated`. All arrays are in
// host memory, and x receives float values. Each function throws InvalidInput where its namesake in
// float does, if a number is too large for float, or if the options have a communicator.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "thalweg/batch.hpp"

namespace thalweg {

Result solve_in_single(const Matrix<double>& matrix, std::span<const double> b, std::span<double> x,
                       const Options& options = {});
BatchResult solve_many_in_single(const Matrix<double>& matrix, std::span<const double> b,
                                 std::span<double> x, const Options& options = {});
BatchResult solve_batch_in_single(const Stack<double>& matrices, std::span<const double> b,
                                  std::span<double> x, const Options& options = {});

/// Rounds a vector to float. Throws InvalidInput, calling the vector `name`, if an item is too
/// large.
std::vector<float> to_single(std::span<const double> vector, std::string_view name);

/// Rounds a host stack to float, sharing its index arrays. An entry that is too large becomes
/// infinite, and so spoils only its own member.
Stack<float> to_single(const Stack<double>& stack);

}  // namespace thalweg
