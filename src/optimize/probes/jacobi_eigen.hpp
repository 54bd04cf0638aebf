// The eigenpairs of a symmetric matrix of a few dozen rows, by Jacobi's rotations. Nearly every
// small minimisation ends with one, so it must not need the LAPACK plugin.
#pragma once

#include <cmath>
#include <limits>
#include <vector>

#include "thalweg/views.hpp"

namespace thalweg::detail {

struct Eigenpairs {
  std::vector<double> values;
  /// One vector after another.
  std::vector<double> vectors;
};

/// The entries of the matrix should be at most about 1 in size.
inline Eigenpairs jacobi_eigenpairs(std::vector<double> matrix, Index size) {
  constexpr int most_sweeps = 30;
  Eigenpairs pairs{std::vector<double>(size), std::vector<double>(size * size)};
  for (Index k = 0; k < size; ++k) {
    pairs.vectors[k * size + k] = 1;
  }
  const auto annihilate = [&](Index p, Index q) {
    const double gap = matrix[q * size + q] - matrix[p * size + p];
    const double angle = std::atan(2 * matrix[p * size + q] / gap) / 2;
    const auto rotate = [c = std::cos(angle), s = std::sin(angle)](double& a, double& b) {
      const double old_a = a;
      a = c * a - s * b;
      b = s * old_a + c * b;
    };
    for (Index k = 0; k < size; ++k) {
      rotate(matrix[p * size + k], matrix[q * size + k]);
      rotate(pairs.vectors[p * size + k], pairs.vectors[q * size + k]);
    }
    for (Index k = 0; k < size; ++k) {
      rotate(matrix[k * size + p], matrix[k * size + q]);
    }
  };
  bool is_diagonal = false;
  for (int sweep = 0; sweep < most_sweeps && !is_diagonal; ++sweep) {
    is_diagonal = true;
    for (Index p = 0; p < size; ++p) {
      for (Index q = p + 1; q < size; ++q) {
        if (std::abs(matrix[p * size + q]) > std::numeric_limits<double>::epsilon()) {
          annihilate(p, q);
          is_diagonal = false;
        }
      }
    }
  }
  for (Index k = 0; k < size; ++k) {
    pairs.values[k] = matrix[k * size + k];
  }
  return pairs;
}

}  // namespace thalweg::detail
