// Small systems with the boundary conditions and the coefficients of finite-element codes, and a
// reference solver for them in long double.
#pragma once

#include <cmath>
#include <map>
#include <numeric>

#include "support/meshes.hpp"

namespace thalweg::test {

/// A system, and its solution.
struct KnownSystem {
  Entries matrix;
  Vector b;
  Vector x;
};

/// Returns ||x - expected|| / ||expected||.
inline double relative_error(const Vector& x, const Vector& expected) {
  long double error = 0;
  long double size = 0;
  for (std::size_t i = 0; i < x.size(); ++i) {
    error += std::pow(static_cast<long double>(x[i]) - expected[i], 2);
    size += std::pow(static_cast<long double>(expected[i]), 2);
  }
  return static_cast<double>(std::sqrt(error / size));
}

inline void expect_right(const Solution& solution, const Vector& expected, double tolerance) {
  EXPECT_EQ(solution.result.status, Status::converged) << solution.result;
  EXPECT_EQ(solution.result.warning, "");
  EXPECT_LT(relative_error(solution.x, expected), tolerance) << solution.result;
}

/// Solves by Gaussian elimination in long double. It does not pivot, so no scaling can upset it,
/// and that is stable for the matrices here.
inline Vector solved_directly(const Entries& matrix, const Vector& b) {
  const Index size = matrix.size;
  std::vector<std::vector<long double>> rows(size, std::vector<long double>(size));
  for (const Entry& entry : matrix.list) {
    rows[entry.row][entry.column] += entry.value;
  }
  std::vector<long double> x(b.begin(), b.end());
  for (Index k = 0; k < size; ++k) {
    for (Index i = k + 1; i < size; ++i) {
      const long double factor = rows[i][k] / rows[k][k];
      for (Index j = k; j < size && factor != 0; ++j) {
        rows[i][j] -= factor * rows[k][j];
      }
      x[i] -= factor * x[k];
    }
  }
  for (Index i = size - 1; i >= 0; --i) {
    for (Index j = i + 1; j < size; ++j) {
      x[i] -= rows[i][j] * x[j];
    }
    x[i] /= rows[i][i];
  }
  return {x.begin(), x.end()};
}

/// Adds up repeated entries, as a caller's assembly would.
inline Entries assembled(const Entries& matrix) {
  std::map<std::pair<Index, Index>, double> sums;
  for (const Entry& entry : matrix.list) {
    sums[{entry.row, entry.column}] += entry.value;
  }
  Entries summed{matrix.size};
  for (const auto& [place, value] : sums) {
    summed.list.push_back({place.first, place.second, value});
  }
  return summed;
}

/// Clears a row, and puts `diagonal` in it. Its column stays as it is.
inline void replace_row(Entries& matrix, Index row, double diagonal) {
  std::erase_if(matrix.list, [row](const Entry& entry) { return entry.row == row; });
  if (diagonal != 0) {
    matrix.list.push_back({row, row, diagonal});
  }
}

enum class Dirichlet { penalty, identity_rows };

/// Laplace's equation on a square, with u = 1 + x y on the boundary. The five-point stencil is
/// exact for that function, so it is also the solution inside.
inline KnownSystem dirichlet_square(Index side, Dirichlet kind, double diagonal) {
  KnownSystem system{free_grid(side, 0), Vector(side * side), Vector(side * side)};
  for (Index i = 0; i < side * side; ++i) {
    const Index x = i % side;
    const Index y = i / side;
    system.x[i] = 1 + static_cast<double>(x * y) / static_cast<double>(side * side);
    if (x % (side - 1) == 0 || y % (side - 1) == 0) {
      if (kind == Dirichlet::penalty) {
        system.matrix.add_pair(i, i, diagonal);
      } else {
        replace_row(system.matrix, i, diagonal);
      }
      system.b[i] = diagonal * system.x[i];
    }
  }
  system.matrix = assembled(system.matrix);
  return system;
}

/// Layers of sand and shale, each `depth` rows deep, under a head of 1 on top and with no flow
/// elsewhere. The solution is 1 everywhere.
inline KnownSystem layered_aquifer(Index side, Index depth, double shale) {
  const auto weight = [=](Index i, Index /*j*/) { return i / side / depth % 2 == 0 ? 1 : shale; };
  KnownSystem system{free_grid(side, 0, weight), Vector(side * side), Vector(side * side, 1)};
  for (Index i = 0; i < side; ++i) {
    system.matrix.add_pair(i, i, 1);
    system.b[i] = 1;
  }
  system.matrix = assembled(system.matrix);
  return system;
}

/// A square that is held at 1 on top, and whose lower half hangs on couplings of the size `weak`.
/// Its diagonal is even, and the solution is 1 everywhere.
inline KnownSystem weakly_joined_halves(Index side, double weak) {
  const Index split = side * (side / 2);
  const auto weight = [=](Index i, Index j) { return (i < split) == (j < split) ? 1 : weak; };
  KnownSystem system{free_grid(side, 0, weight), Vector(side * side), Vector(side * side, 1)};
  for (Index i = 0; i < side; ++i) {
    system.matrix.add_pair(i, i, 1);
    system.b[i] = 1;
  }
  system.matrix = assembled(system.matrix);
  return system;
}

/// A Neumann Laplacian in two pieces of different sizes, with a solution whose mean on each is 0.
inline KnownSystem two_free_pieces(Index side) {
  const Index split = side * (side / 3);
  const auto weight = [=](Index i, Index j) {
    return (i < split) == (j < split) ? 1 + static_cast<double>((i + j) % 3) / 3 : 0;
  };
  KnownSystem system{assembled(free_grid(side, 0, weight)), {}, random_vector(side * side, 3)};
  for (const auto piece : {std::span(system.x).first(split), std::span(system.x).subspan(split)}) {
    const double mean =
        std::accumulate(piece.begin(), piece.end(), 0.0) / static_cast<double>(piece.size());
    std::ranges::for_each(piece, [mean](double& item) { item -= mean; });
  }
  system.b = system.matrix.times(system.x);
  return system;
}

}  // namespace thalweg::test
