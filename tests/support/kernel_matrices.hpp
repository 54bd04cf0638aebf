// Dense test matrices, in each of their forms.
#pragma once

#include <cmath>

#include "support/meshes.hpp"

namespace thalweg::test {

/// A Gaussian kernel on random points of a square, plus noise on the diagonal. Its eigenvalues fall
/// quickly to the level of the noise.
inline Entries kernel_matrix(Index size, double length, double noise) {
  const Vector points = random_vector(2 * size, 7);
  Entries matrix{size};
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < size; ++j) {
      const double distance =
          std::hypot(points[2 * i] - points[2 * j], points[2 * i + 1] - points[2 * j + 1]);
      matrix.list.push_back(
          {i, j, std::exp(-std::pow(distance / length, 2) / 2) + (i == j ? noise : 0)});
    }
  }
  return matrix;
}

/// The same matrix as an owning Dense. The triangle that is not stored holds NaNs.
template <class T = double>
Matrix<T> dense_form(const Entries& matrix, Triangle triangle = Triangle::full,
                     Layout layout = Layout::row_major) {
  const auto values = std::make_shared<std::vector<T>>(converted<T>(matrix.dense()));
  const bool keeps_left = (triangle == Triangle::lower) == (layout == Layout::row_major);
  for (Index k = 0; k < std::ssize(*values) && triangle != Triangle::full; ++k) {
    const Index line = k / matrix.size;
    if (keeps_left ? k % matrix.size > line : k % matrix.size < line) {
      (*values)[k] = NAN;
    }
  }
  return {Dense<T>{.rows = matrix.size,
                   .columns = matrix.size,
                   .values = *values,
                   .layout = layout,
                   .triangle = triangle},
          values};
}

/// Returns the largest difference of two vectors, over the largest item of the second.
inline double relative_error(const Vector& x, const Vector& exact) {
  double error = 0;
  double size = 0;
  for (std::size_t i = 0; i < exact.size(); ++i) {
    error = std::isnan(x[i]) ? HUGE_VAL : std::max(error, std::abs(x[i] - exact[i]));
    size = std::max(size, std::abs(exact[i]));
  }
  return error / size;
}

}  // namespace thalweg::test
