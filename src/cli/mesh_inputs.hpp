// The coordinates and the components that files give to multigrid.
#pragma once

#include <string>
#include <vector>

#include "cli/requests.hpp"
#include "thalweg/ranks.hpp"

namespace thalweg::cli {

/// Throws InvalidInput, naming the file, unless the coordinates are finite and their shape fits a
/// matrix with this many rows.
void check_coordinates(const Matrix<double>& coordinates, Index rows, const std::string& path);

/// Throws InvalidInput, naming the file, unless the items are whole numbers from 0.
std::vector<int> to_components(const std::vector<double>& items, const std::string& path);

/// Cuts checked coordinates and components down to one rank's share of a matrix with this many
/// rows. The share's granule must be a multiple of 6.
void keep_own_part_of_mesh(Options& options, const NearNullSource& source, Index rows,
                           const RowShare& share);

}  // namespace thalweg::cli
