// The near-null space of elasticity, for Options::near_null_space.
#pragma once

#include <span>

#include "thalweg/matrix.hpp"

namespace thalweg {

/// Returns the rigid-body modes (translations and rotations) of a mesh as the columns of a dense
/// matrix. There are 3 in two dimensions, and 6 in three. The rotations are about the centre of
/// these nodes, so the modes of different ranks' nodes do not fit together. Over MPI, give
/// Options::coordinates instead.
///
/// `coordinates` is a host matrix with a row for each node, and 2 or 3 columns. `rows` is the total
/// number of unknowns. The unknowns of a node must be consecutive: first its displacements along
/// the axes and then, for beams and shells, its 1 or 3 rotations. Throws InvalidInput if the sizes
/// do not match, or if a coordinate is not finite.
Matrix<double> rigid_body_modes(const Matrix<double>& coordinates, Index rows);

/// Returns the same modes for unknowns in any order, with any of them left out. `coordinates` has a
/// row for each unknown, and `components` says which displacement or rotation each is, as
/// Options::components does.
Matrix<double> rigid_body_modes(const Matrix<double>& coordinates, std::span<const int> components);

}  // namespace thalweg
