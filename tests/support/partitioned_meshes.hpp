// Systems as a parallel code hands them over: irregular, and numbered by coordinate bisection.
#pragma once

#include <array>
#include <cmath>
#include <numeric>
#include <random>

#include "support/elements.hpp"

namespace thalweg::test {

struct MeshProblem {
  Entries matrix;
  int axes;
  /// A row of `axes` for each node.
  Vector positions;

  Index nodes() const { return std::ssize(positions) / axes; }

  /// Keeps the nodes that are listed, in that order.
  MeshProblem with_nodes(const std::vector<Index>& kept) const {
    const Index size = matrix.size / nodes();
    std::vector<Index> unknowns;
    Vector kept_positions;
    for (const Index node : kept) {
      for (Index c = 0; c < size; ++c) {
        unknowns.push_back(node * size + c);
      }
      const auto first = positions.begin() + node * axes;
      kept_positions.insert(kept_positions.end(), first, first + axes);
    }
    return {submatrix(matrix, unknowns), axes, kept_positions};
  }

  /// Halves the nodes along the first axis, and each half along the second. The order within a
  /// quarter stays as it is.
  MeshProblem bisected() const {
    std::vector<Index> order(nodes());
    std::iota(order.begin(), order.end(), 0);
    const auto halve = [&](std::span<Index> part, int axis) {
      std::ranges::stable_sort(part, {}, [&](Index i) { return positions[i * axes + axis]; });
      const std::array halves{part.first(part.size() / 2), part.subspan(part.size() / 2)};
      std::ranges::for_each(halves, std::ranges::sort);
      return halves;
    };
    for (const std::span<Index> half : halve(order, 0)) {
      halve(half, 1);
    }
    return with_nodes(order);
  }
};

/// Linear triangles or tetrahedra between the randomly moved points of a grid.
class SimplexMesh {
public:
  SimplexMesh(int axes, Index side) : axes_(axes), side_(side) {
    const auto nodes = static_cast<Index>(std::pow(side, axes));
    positions_ = random_vector(nodes * axes, 3);
    for (Index k = 0; k < nodes * axes; ++k) {
      positions_[k] = static_cast<double>(place(k / axes, k % axes)) + 0.15 * positions_[k];
    }
  }

  /// Returns the Laplacian, or elasticity with both Lame constants 1. The face x = 0 is held, and
  /// the other nodes are in a random order, as a mesh generator may leave them.
  MeshProblem assemble(bool is_elastic) const {
    const Index nodes = std::ssize(positions_) / axes_;
    MeshProblem whole{{nodes * (is_elastic ? axes_ : 1)}, axes_, positions_};
    std::vector<Index> free;
    for (Index node = 0; node < nodes; ++node) {
      if (place(node, 0) > 0) {
        free.push_back(node);
      }
      std::vector<Index> path(axes_);
      std::iota(path.begin(), path.end(), 0);
      if (std::ranges::all_of(path, [&](Index axis) { return place(node, axis) + 1 < side_; })) {
        // Each order of the axes leads along the edges of one simplex of the cell.
        do {
          add_simplex(node, path, is_elastic, whole.matrix);
        } while (std::ranges::next_permutation(path).found);
      }
    }
    std::ranges::shuffle(free, std::mt19937(7));
    return whole.with_nodes(free);
  }

private:
  using Point = std::array<double, 3>;

  Index stride(Index axis) const { return static_cast<Index>(std::pow(side_, axis)); }
  Index place(Index node, Index axis) const { return node / stride(axis) % side_; }

  static Point cross(const Point& u, const Point& v) {
    return {u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]};
  }
  static double dot(const Point& u, const Point& v) {
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
  }

  /// Returns the gradients of the corners' functions, each times the root of the simplex's size.
  std::vector<Point> gradients(const std::vector<Index>& corners) const {
    std::array<Point, 3> edges{{{}, {}, {0, 0, 1}}};
    for (int k = 0; k < axes_ * axes_; ++k) {
      const int axis = k % axes_;
      edges[k / axes_][axis] =
          positions_[corners[k / axes_ + 1] * axes_ + axis] - positions_[corners[0] * axes_ + axis];
    }
    const double volume = dot(edges[0], cross(edges[1], edges[2]));
    std::vector<Point> slopes(corners.size());
    for (int k = 0; k < 3 * axes_; ++k) {
      const Point normal = cross(edges[(k / 3 + 1) % 3], edges[(k / 3 + 2) % 3]);
      slopes[k / 3 + 1][k % 3] = normal[k % 3] * std::sqrt(std::abs(volume)) / volume;
      slopes[0][k % 3] -= slopes[k / 3 + 1][k % 3];
    }
    return slopes;
  }

  void add_simplex(Index first, const std::vector<Index>& path, bool is_elastic,
                   Entries& matrix) const {
    std::vector<Index> corners{first};
    for (const Index axis : path) {
      corners.push_back(corners.back() + stride(axis));
    }
    const std::vector<Point> slopes = gradients(corners);
    const int size = is_elastic ? axes_ : 1;
    const int unknowns = size * (axes_ + 1);
    for (int k = 0; k < unknowns * unknowns; ++k) {
      const auto [p, a] = std::div(k / unknowns, size);
      const auto [q, b] = std::div(k % unknowns, size);
      const double mixed = slopes[p][a] * slopes[q][b] + slopes[p][b] * slopes[q][a];
      matrix.list.push_back({corners[p] * size + a, corners[q] * size + b,
                             (a == b ? dot(slopes[p], slopes[q]) : 0) + (is_elastic ? mixed : 0)});
    }
  }

  int axes_;
  Index side_;
  Vector positions_;
};

/// Two-point fluxes between flat cells, whose permeability varies by 1e6 between winding channels
/// and the rock around them. Wells at two corners fix the pressure.
inline MeshProblem reservoir(Index side) {
  const Index cells = side * side * side;
  MeshProblem problem{{cells}, 3, {}};
  Vector permeability = random_vector(cells, 5);
  for (Index i = 0; i < cells; ++i) {
    const std::array place{i % side, i / side % side, i / side / side};
    const auto [x, y, z] = std::array{1.0 * place[0], 1.0 * place[1], 1.0 * place[2]};
    const bool is_channel = std::sin(0.7 * x + 2 * std::sin(0.3 * y) + 2.1 * z) > 0.6;
    permeability[i] = std::pow(10, permeability[i] + (is_channel ? 3 : -1));
    problem.positions.insert(problem.positions.end(), {x, y, z});
    Index stride = 1;
    for (int axis = 0; axis < 3; stride *= side, ++axis) {
      if (place[axis] > 0) {
        const double flux =
            std::array{1, 4, 25}[axis] / (1 / permeability[i] + 1 / permeability[i - stride]);
        problem.matrix.add_pair(i, i - stride, -flux);
        problem.matrix.add_pair(i, i, flux);
        problem.matrix.add_pair(i - stride, i - stride, flux);
      }
    }
    const Index in_layer = i % (side * side);
    if (in_layer == 0 || in_layer + 1 == side * side) {
      problem.matrix.add_pair(i, i, permeability[i]);
    }
  }
  return problem;
}

}  // namespace thalweg::test
