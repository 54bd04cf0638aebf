// The near-null space of elasticity, for Options::near_null_space.
#pragma once

#include "thalweg/matrix.hpp"

namespace thalweg {

/// The translations and rotations of a body, as the columns of a dense matrix: 3 in the plane, and
/// 6 in space.
///
/// `coordinates` is in host memory, with a row for each node and 2 or 3 columns. A node's unknowns
/// are consecutive: its displacements along the axes and then, for beams and shells, its 1 or 3
/// rotations. `rows` is the number of all unknowns. Throws InvalidInput if these do not fit
/// together, or if a coordinate is not finite.
Matrix<double> rigid_body_modes(const Matrix<double>& coordinates, Index rows);

}  // namespace thalweg
