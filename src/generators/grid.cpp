#include <array>
#include <cmath>

#include "base/mix_bits.hpp"
#include "generators/generators.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {

Matrix<double> grid_laplacian(int dimensions, Index side, EdgeWeights weights,
                              const RowShare& share) {
  std::array<Index, 4> stride{1};
  for (int axis = 0; axis < dimensions; ++axis) {
    stride[axis + 1] = stride[axis] * side;
  }
  const Index rows = stride[dimensions];

  // An edge is named after its lower end; one to the boundary below, after its only end.
  const auto weight = [&](Index point, int axis, bool to_boundary_below) {
    constexpr double contrast = 1000;
    const Index edge = (point * 3 + axis) * 2 + (to_boundary_below ? 1 : 0);
    return weights == EdgeWeights::unit ? 1.0 : std::pow(contrast, uniform_from(edge));
  };

  CsrArrays<double> arrays;
  const Range own{share.first(rows), share.end(rows)};
  arrays.start(own.size(), own.size() * (1 + 2 * dimensions));
  const auto append = [&](Index column, double value) {
    arrays.columns.push_back(static_cast<std::int32_t>(column));
    arrays.values.push_back(value);
  };

  for (Index point = own.first; point < own.end; ++point) {
    double diagonal = 0;
    for (int axis = dimensions - 1; axis >= 0; --axis) {
      const bool at_boundary = point / stride[axis] % side == 0;
      const double w = weight(at_boundary ? point : point - stride[axis], axis, at_boundary);
      diagonal += w;
      if (!at_boundary) {
        append(point - stride[axis], -w);
      }
    }
    const std::size_t diagonal_position = arrays.values.size();
    append(point, 0);
    for (int axis = 0; axis < dimensions; ++axis) {
      const double w = weight(point, axis, false);
      diagonal += w;
      if (point / stride[axis] % side != side - 1) {
        append(point + stride[axis], -w);
      }
    }
    arrays.values[diagonal_position] = diagonal;
    arrays.offsets.push_back(std::ssize(arrays.values));
  }
  return owning_csr(rows, std::move(arrays), Triangle::full);
}

}  // namespace thalweg::detail
