// Single-precision solves of a system that is given in double. solve() never rounds its input;
// these functions do.
//
// Rounding A and b changes the problem, so convergence is checked against the unrounded data. A
// solve that meets the tolerance only for the rounded data ends as `stagnated`. All arrays must be
// in host memory, and x receives values that are representable in float.
#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "thalweg/batch.hpp"

namespace thalweg {

/// These round their input to float, and call solve(), solve_many() and solve_batch() respectively.
/// They throw InvalidInput where those do, if the options have a communicator, or if a number is
/// too large for float. In a stack, however, such a matrix entry only makes its own member fail.
/// A batch's member reports the residual of the rounded problem, unless the check changes its
/// status.
Result solve_in_single(const Matrix<double>& matrix, std::span<const double> b, std::span<double> x,
                       const Options& options = {});
BatchResult solve_many_in_single(const Matrix<double>& matrix, std::span<const double> b,
                                 std::span<double> x, const Options& options = {});
BatchResult solve_batch_in_single(const Stack<double>& matrices, std::span<const double> b,
                                  std::span<double> x, const Options& options = {});

/// Rounds a vector to float. If an entry is too large, it throws InvalidInput with a message that
/// calls the vector `name`.
std::vector<float> to_single(std::span<const double> vector, std::string_view name);

/// Rounds a host stack to float. The result shares the stack's index arrays. An entry that is too
/// large becomes infinite, so that only its own member fails.
Stack<float> to_single(const Stack<double>& stack);

}  // namespace thalweg
