// Finite-element matrices on tensor grids, and the ways in which codes number their unknowns.
#pragma once

#include <array>
#include <cmath>
#include <numeric>

#include "support/meshes.hpp"

namespace thalweg::test {

/// Returns the lengths of `count` cells that fill `length`, the last `ratio` times the first.
inline Vector graded_cells(Index count, double length, double ratio = 1) {
  Vector cells(count);
  for (Index k = 0; k < count; ++k) {
    cells[k] = std::pow(ratio, static_cast<double>(k) / static_cast<double>(count - 1));
  }
  const double total = std::accumulate(cells.begin(), cells.end(), 0.0);
  std::ranges::for_each(cells, [&](double& cell) { cell *= length / total; });
  return cells;
}

/// Returns the Laplacian of bilinear or trilinear elements, whose cells have these lengths along
/// each axis. The far end of each axis is held, and the first axis is numbered fastest.
inline Entries tensor_laplacian(const std::vector<Vector>& axes) {
  // These are the products of the linear elements' stiffness and mass matrices along the axes.
  Entries stiffness{1};
  Entries mass{1, {{0, 0, 1}}};
  for (const Vector& cells : axes) {
    const Index size = mass.size * std::ssize(cells);
    Entries next_stiffness{size};
    Entries next_mass{size};
    const auto add = [&](Entries& target, const Entries& inner, Index i, Index j, double factor) {
      for (const Entry& entry : inner.list) {
        target.list.push_back(
            {i * inner.size + entry.row, j * inner.size + entry.column, factor * entry.value});
      }
    };
    for (Index i = 0; i < std::ssize(cells); ++i) {
      for (Index j = std::max<Index>(i - 1, 0); j <= std::min(i + 1, std::ssize(cells) - 1); ++j) {
        const double cell = cells[std::min(i, j)];
        const double before = i > 0 ? cells[i - 1] : 0;
        const double slopes = i != j ? -1 / cell : 1 / cell + (i > 0 ? 1 / before : 0);
        const double values = i != j ? cell / 6 : (cell + before) / 3;
        add(next_stiffness, stiffness, i, j, values);
        add(next_stiffness, mass, i, j, slopes);
        add(next_mass, mass, i, j, values);
      }
    }
    stiffness = std::move(next_stiffness);
    mass = std::move(next_mass);
  }
  return stiffness;
}

/// Returns the rows and columns that `kept` lists, in its order.
inline Entries submatrix(const Entries& matrix, const std::vector<Index>& kept) {
  std::vector<Index> place(matrix.size, -1);
  for (Index k = 0; k < std::ssize(kept); ++k) {
    place[kept[k]] = k;
  }
  Entries result{std::ssize(kept)};
  for (const Entry& entry : matrix.list) {
    if (place[entry.row] >= 0 && place[entry.column] >= 0) {
      result.list.push_back({place[entry.row], place[entry.column], entry.value});
    }
  }
  return result;
}

/// Some of the unknowns of elasticity3d:side, in some order.
struct ElasticBody {
  ElasticBody(int side, const std::vector<Index>& kept)
      : matrix(submatrix(entries_of(generate("elasticity3d:" + std::to_string(side))), kept)),
        of_nodes(elasticity_coordinates(side)) {
    for (const Index i : kept) {
      components.push_back(static_cast<int>(i % 3));
      of_unknowns.insert(of_unknowns.end(), &of_nodes[i - i % 3], &of_nodes[i - i % 3] + 3);
    }
  }

  static std::vector<Index> all_unknowns(int side) {
    std::vector<Index> all(elasticity_coordinates(side).size());
    std::iota(all.begin(), all.end(), 0);
    return all;
  }

  static ElasticBody interleaved(int side) { return {side, all_unknowns(side)}; }

  static ElasticBody by_component(int side) {
    std::vector<Index> order = all_unknowns(side);
    std::ranges::stable_sort(order, {}, [](Index i) { return i % 3; });
    return {side, order};
  }

  /// The faces x = 0 and y = 0 can only slide, and their normal displacements are eliminated.
  static ElasticBody on_rollers(int side) {
    const Vector positions = elasticity_coordinates(side);
    std::vector<Index> kept = all_unknowns(side);
    std::erase_if(kept, [&](Index i) { return positions[i] == 0; });
    return {side, kept};
  }

  Matrix<double> node_coordinates() const {
    return Dense<double>{std::ssize(of_nodes) / 3, 3, of_nodes};
  }
  Matrix<double> unknown_coordinates() const { return Dense<double>{matrix.size, 3, of_unknowns}; }

  Entries matrix;
  Vector of_nodes;
  Vector of_unknowns{};
  std::vector<int> components{};
};

/// A unit square of trilinear elements with both Lame constants 1, which is held along x = 0.
struct ElasticPlate {
  ElasticPlate(Index side, Index layers, double thickness)
      : matrix{3 * side * (side + 1) * (layers + 1)} {
    const double width = 1 / static_cast<double>(side);
    const std::array cell{width, width, thickness / static_cast<double>(layers)};
    const std::array<Index, 3> stride{(side + 1) * (layers + 1), layers + 1, 1};
    for (Index node = 0; node < (side + 1) * stride[0]; ++node) {
      const std::array place{node / stride[0], node % stride[0] / stride[1], node % stride[1]};
      for (int axis = 0; axis < 3 && place[0] > 0; ++axis) {
        positions.push_back(static_cast<double>(place[axis]) * cell[axis]);
      }
      if (place[0] < side && place[1] < side && place[2] < layers) {
        add_element(node - stride[0], stride, cell);
      }
    }
  }

  Matrix<double> coordinates() const { return Dense<double>{matrix.size / 3, 3, positions}; }

  Entries matrix;
  Vector positions{};

private:
  /// Integrates the derivative along axis a of corner p's function times that along b of q's.
  static double integral(int p, int a, int q, int b, const std::array<double, 3>& cell) {
    double product = 1;
    for (int axis = 0; axis < 3; ++axis) {
      const double one = (p >> axis & 1) != 0 ? 1 : -1;
      const double other = (q >> axis & 1) != 0 ? 1 : -1;
      if (axis == a && axis == b) {
        product *= one * other / cell[axis];
      } else if (axis == a || axis == b) {
        product *= (axis == a ? one : other) / 2;
      } else {
        product *= cell[axis] / (one == other ? 3 : 6);
      }
    }
    return product;
  }

  /// Nodes with negative numbers are held.
  void add_element(Index first, const std::array<Index, 3>& stride,
                   const std::array<double, 3>& cell) {
    const auto unknown = [&](int p, int a) {
      return 3 * (first + (p & 1) * stride[0] + (p >> 1 & 1) * stride[1] + (p >> 2)) + a;
    };
    for (int k = 0; k < 24 * 24; ++k) {
      const auto [p, a, q, b] = std::array{k / 72, k / 24 % 3, k / 3 % 8, k % 3};
      double value = integral(p, a, q, b, cell) + integral(p, b, q, a, cell);
      for (int axis = 0; axis < 3 && a == b; ++axis) {
        value += integral(p, axis, q, axis, cell);
      }
      if (unknown(p, a) >= 0 && unknown(q, b) >= 0) {
        matrix.list.push_back({unknown(p, a), unknown(q, b), value});
      }
    }
  }
};

}  // namespace thalweg::test
