// Built-in test problems.
#pragma once

#include <string_view>

#include "thalweg/matrix.hpp"

namespace thalweg {

/// Builds a symmetric positive definite matrix from a specification of the form NAME:SIZE. The
/// result is a Csr that stores both triangles, with the columns of each row sorted. The same
/// specification always gives the same matrix. Throws InvalidInput for an invalid specification.
///
///   poisson1d:N, poisson2d:N, poisson3d:N  the Dirichlet Laplacian on a grid of N points a side
///   diffusion3d:N   poisson3d with each edge weighted 1000^u, u uniform in [0, 1)
///   elasticity3d:N  N^3 trilinear hexahedra, nu = 0.3, E uniform in [1, 10), one face clamped
///   graph3d:N       Laplacian of a random geometric graph on N points in Morton order, + 1e-4 I
Matrix<double> generate(std::string_view specification);

}  // namespace thalweg
