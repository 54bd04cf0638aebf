// Finds where a square matrix that is stored in full differs from its transpose.
#pragma once

#include <limits>
#include <optional>

#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// Assembly in a different order leaves a(i,j) and a(j,i) a few roundings apart. They count as
/// equal within this share of their own size or of sqrt(a(i,i) a(j,j)), whichever is larger.
template <class T>
inline constexpr double symmetry_tolerance = 16 * double{std::numeric_limits<T>::epsilon()};

struct Asymmetry {
  Index row = 0;
  Index column = 0;
  double value = 0;
  double mirror_value = 0;
};

/// The first such pair that is found, the same for any thread count. A Csr must have sorted rows.
template <class T>
std::optional<Asymmetry> find_asymmetry(const Csr<T>& sorted, double tolerance, int threads);
template <class T>
std::optional<Asymmetry> find_asymmetry(const Dense<T>& matrix, double tolerance, int threads);

}  // namespace thalweg::detail
