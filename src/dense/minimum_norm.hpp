// The shortest of the minimisers that dependent columns allow.
#pragma once

#include <functional>
#include <vector>

#include "dense/householder.hpp"

namespace thalweg::detail {

/// How the dependent columns of a matrix are made up of the basic ones: column dependent[j] is the
/// sum over i of weights(i, j) times column basic[i].
///
/// A weight that rounding could explain must be exactly zero. Otherwise a long column would seem
/// able to do the work of a short one with which it has nothing to do.
struct ColumnDependencies {
  std::vector<Index> basic;
  std::vector<Index> dependent;
  HostMatrix weights;
  /// The relative error of the weights.
  double precision = 0;
};

/// Returns a step that takes x to a minimiser.
using Correction = std::function<std::vector<double>(const std::vector<double>& x)>;

/// Returns the shortest vector that has the same product with the matrix as the minimiser x. That
/// vector's terms may cancel so heavily that it fits worse than x, which the caller must check.
/// The correction may be empty. Items whose columns are not in the dependencies are not meaningful.
std::vector<double> shortest_minimiser(ColumnDependencies dependencies,
                                       const std::vector<double>& x, const Correction& correction);

}  // namespace thalweg::detail
