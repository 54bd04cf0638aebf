#include <algorithm>
#include <array>

#include "base/mix_bits.hpp"
#include "generators/generators.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {
namespace {

using Point = std::array<Index, 3>;
using Block = std::array<std::array<double, 3>, 3>;

/// Over the unit cube, the integral of the product of two trilinear shape functions, those of
/// corners a and b, differentiated along axes p and q. It factors into one integral per axis.
double gradient_integral(const Point& a, int p, const Point& b, int q) {
  double product = 1;
  for (int axis = 0; axis < 3; ++axis) {
    const double slope_a = a[axis] == 1 ? 1 : -1;
    const double slope_b = b[axis] == 1 ? 1 : -1;
    if (axis == p && axis == q) {
      product *= slope_a * slope_b;
    } else if (axis == p || axis == q) {
      product *= (axis == p ? slope_a : slope_b) / 2;
    } else {
      product *= a[axis] == b[axis] ? 1.0 / 3 : 1.0 / 6;
    }
  }
  return product;
}

/// The coupling of corners a and b in a unit cube with Young's modulus 1.
Block unit_stiffness(const Point& a, const Point& b) {
  constexpr double poisson_ratio = 0.3;
  constexpr double lambda = poisson_ratio / ((1 + poisson_ratio) * (1 - 2 * poisson_ratio));
  constexpr double mu = 1 / (2 * (1 + poisson_ratio));
  double trace = 0;
  for (int axis = 0; axis < 3; ++axis) {
    trace += gradient_integral(a, axis, b, axis);
  }
  Block block{};
  for (int p = 0; p < 3; ++p) {
    for (int q = 0; q < 3; ++q) {
      block[p][q] = lambda * gradient_integral(a, p, b, q) + mu * gradient_integral(a, q, b, p) +
                    (p == q ? mu * trace : 0);
    }
  }
  return block;
}

/// Calls visit(point) from `low` to `high` inclusive, with x running fastest.
template <class Visit>
void for_each_point(const Point& low, const Point& high, const Visit& visit) {
  for (Index z = low[2]; z <= high[2]; ++z) {
    for (Index y = low[1]; y <= high[1]; ++y) {
      for (Index x = low[0]; x <= high[0]; ++x) {
        visit(Point{x, y, z});
      }
    }
  }
}

/// A cube of unit elements. The nodes of the face z = 0 are clamped, and have no unknowns.
class Mesh {
public:
  explicit Mesh(Index side) : side_(side) {
    for_each_point({0, 0, 0}, {1, 1, 1}, [&](const Point& a) {
      for_each_point({0, 0, 0}, {1, 1, 1}, [&](const Point& b) {
        unit_[corner(a, {})][corner(b, {})] = unit_stiffness(a, b);
      });
    });
  }

  Index first_unknown(const Point& node) const {
    return 3 * (((node[2] - 1) * (side_ + 1) + node[1]) * (side_ + 1) + node[0]);
  }

  template <class Visit>
  void for_each_neighbour(const Point& node, const Visit& visit) const {
    Point low{};
    Point high{};
    for (int axis = 0; axis < 3; ++axis) {
      low[axis] = std::max<Index>(node[axis] - 1, axis == 2 ? 1 : 0);
      high[axis] = std::min(node[axis] + 1, side_);
    }
    for_each_point(low, high, visit);
  }

  /// Summed over the elements that hold both nodes.
  Block stiffness(const Point& a, const Point& b) const {
    Point low{};
    Point high{};
    for (int axis = 0; axis < 3; ++axis) {
      low[axis] = std::max<Index>(std::max(a[axis], b[axis]) - 1, 0);
      high[axis] = std::min({a[axis], b[axis], side_ - 1});
    }
    Block sum{};
    for_each_point(low, high, [&](const Point& element) {
      const double modulus =
          1 + 9 * uniform_from((element[2] * side_ + element[1]) * side_ + element[0]);
      const Block& unit = unit_[corner(a, element)][corner(b, element)];
      for (int p = 0; p < 3; ++p) {
        for (int q = 0; q < 3; ++q) {
          sum[p][q] += modulus * unit[p][q];
        }
      }
    });
    return sum;
  }

private:
  static Index corner(const Point& node, const Point& element) {
    return (node[0] - element[0]) + 2 * (node[1] - element[1]) + 4 * (node[2] - element[2]);
  }

  Index side_;
  std::array<std::array<Block, 8>, 8> unit_{};
};

}  // namespace

Matrix<double> elasticity(Index side, const RowShare& share) {
  const Mesh mesh(side);
  const Index rows = 3 * (side + 1) * (side + 1) * side;
  const Range own{share.first(rows), share.end(rows)};
  const Index entries = 81 * own.size();
  CsrArrays<double> arrays;
  arrays.start(own.size(), entries);

  std::vector<std::pair<Index, Block>> block_row;
  for_each_point({0, 0, 1}, {side, side, side}, [&](const Point& node) {
    if (!own.contains(mesh.first_unknown(node))) {
      return;
    }
    block_row.clear();
    mesh.for_each_neighbour(node, [&](const Point& other) {
      block_row.emplace_back(mesh.first_unknown(other), mesh.stiffness(node, other));
    });
    for (int p = 0; p < 3; ++p) {
      for (const auto& [first_column, block] : block_row) {
        for (int q = 0; q < 3; ++q) {
          arrays.columns.push_back(static_cast<std::int32_t>(first_column + q));
          arrays.values.push_back(block[p][q]);
        }
      }
      arrays.offsets.push_back(std::ssize(arrays.values));
    }
  });
  return owning_csr(rows, std::move(arrays), Triangle::full);
}

}  // namespace thalweg::detail
