// Checks of the coordinates and the components that files give to multigrid. Each throws
// InvalidInput, naming the file. `first` is the number of a part's first row in the file.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "thalweg/views.hpp"

namespace thalweg::detail {

/// Checks that coordinates of this shape fit a matrix with `rows` rows.
void check_coordinate_shape(Index nodes, Index axes, Index rows, const std::string& path);

/// Checks that coordinates, which are given row by row, are finite.
void check_finite_coordinates(std::span<const double> items, Index axes, Index first,
                              const std::string& path);

/// Checks that the items are whole numbers from 0, and converts them.
std::vector<int> to_components(std::span<const double> items, Index first, const std::string& path);

}  // namespace thalweg::detail
