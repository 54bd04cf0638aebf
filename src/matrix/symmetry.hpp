// Finds where a square matrix that is stored in full differs from its transpose.
#pragma once

#include <cmath>
#include <limits>
#include <optional>

#include "thalweg/host_device.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// Assembly in a different order leaves a(i,j) and a(j,i) a few roundings apart. They count as
/// equal within this share of their own size or of sqrt(a(i,i) a(j,j)), whichever is larger.
template <class T>
inline constexpr double symmetry_tolerance = 16 * double{std::numeric_limits<T>::epsilon()};

/// Whether an entry and its mirror image differ by more than `tolerance` allows, given the diagonal
/// entries of their two rows.
THALWEG_HOST_DEVICE inline bool are_too_far_apart(double value, double mirror, double diagonal,
                                                  double other_diagonal, double tolerance) {
  const double scale =
      std::fmax(std::fmax(std::fabs(value), std::fabs(mirror)),
                std::sqrt(std::fabs(diagonal)) * std::sqrt(std::fabs(other_diagonal)));
  const double gap = std::fabs(value - mirror);
  const bool both_nan = std::isnan(value) && std::isnan(mirror);
  return !both_nan && (!std::isfinite(gap) || gap > tolerance * scale);
}

struct Asymmetry {
  Index row = 0;
  Index column = 0;
  double value = 0;
  double mirror_value = 0;
};

/// Returns the first pair of entries that are too far apart, if there is one. It is the same pair
/// for any number of threads. A Csr must have sorted rows.
template <class T>
std::optional<Asymmetry> find_asymmetry(const Csr<T>& sorted, double tolerance, int threads);
template <class T>
std::optional<Asymmetry> find_asymmetry(const Dense<T>& matrix, double tolerance, int threads);

/// Tells both in one pass over the matrix, with the usual tolerance.
template <class T>
bool is_finite_and_symmetric(const Dense<T>& matrix, int threads);

}  // namespace thalweg::detail
