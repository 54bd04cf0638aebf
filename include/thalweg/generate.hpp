// Built-in test problems.
#pragma once

#include <string_view>

#include "thalweg/matrix.hpp"

namespace thalweg {

/// Builds a symmetric positive definite matrix, as full Csr with sorted rows, from NAME:SIZE.
/// The same specification always gives the same matrix. Throws InvalidInput for a bad one.
///
///   poisson1d:N, poisson2d:N, poisson3d:N  the Laplacian on N points a side, zero at the boundary
///   diffusion3d:N   poisson3d with each edge weighted 1000^u, u uniform in [0, 1)
///   elasticity3d:N  N^3 trilinear hexahedra, nu = 0.3, E uniform in [1, 10), one face clamped
///   graph3d:N       Laplacian of a random geometric graph on N points in Morton order, + 1e-4 I
Matrix<double> generate(std::string_view specification);

}  // namespace thalweg
