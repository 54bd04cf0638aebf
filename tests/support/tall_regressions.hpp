// Tall regressions of a chosen condition number, whose minimiser and covariance are known exactly.
#pragma once

#include <bit>
#include <cmath>

#include "support/problems.hpp"

namespace thalweg::test {

/// A = H D V, where H and V are columns of Hadamard matrices, and D has powers of
/// two that fall from 1 to 2^-`octaves`. Both sizes must be powers of two. The residual is one more
/// column of the larger Hadamard matrix, and so is orthogonal to the others.
struct TallRegression {
  TallRegression(Index height, Index width, int octaves, double noise)
      : rows(height), columns(width), x(random_vector(width, 1)), b(height) {
    const auto sign = [](Index i, Index j) {
      return std::popcount(static_cast<std::uint64_t>(i & j)) % 2 == 0 ? 1.0 : -1.0;
    };
    // An odd multiple permutes the rows, so that they have no short period.
    const auto left = [&](Index i, Index k) { return sign(i * 40503 % rows, (k + 1) * 37 % rows); };
    const auto value = [&](Index k) {
      const Index exponent = k * octaves / (columns - 1);
      return std::exp2(-static_cast<double>(exponent));
    };
    const auto count = static_cast<double>(columns);
    for (Index i = 0; i < rows; ++i) {
      long double fitted = 0;
      for (Index j = 0; j < columns; ++j) {
        double entry = 0;
        for (Index k = 0; k < columns; ++k) {
          entry += left(i, k) * value(k) * sign(k, j);
        }
        entries.push_back(entry);
        fitted += static_cast<long double>(entry) * x[j];
      }
      b[i] = static_cast<double>(fitted + noise * left(i, columns));
    }
    double variance = 0;
    for (Index k = 0; k < columns; ++k) {
      variance += 1 / (value(k) * value(k) * count * count * static_cast<double>(rows));
    }
    residual_norm = noise * std::sqrt(static_cast<double>(rows));
    standard_error = residual_norm * std::sqrt(variance / static_cast<double>(rows - columns));
  }

  Index rows;
  Index columns;
  /// They are row-major, and exact.
  Vector entries;
  Vector x;
  Vector b;
  double residual_norm = 0;
  /// It is the same for every item of x.
  double standard_error = 0;
};

}  // namespace thalweg::test
