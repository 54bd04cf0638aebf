// What the C++ tests of the released interface share.
#pragma once

#include <gmock/gmock.h>

#include <cstdlib>
#include <thalweg/thalweg.hpp>
#include <vector>

namespace thalweg::release {

using Vector = std::vector<double>;
using testing::ElementsAre;

/// The program is run once for each back end.
inline Device tested_device() {
  const char* const name = std::getenv("THALWEG_TEST_DEVICE");
  return parse_device(name != nullptr ? name : "cpu");
}

inline Options here(Options options = {}) {
  options.device = tested_device();
  return options;
}

inline auto is_near(const Vector& expected, double tolerance = 1e-6) {
  return testing::Pointwise(testing::DoubleNear(tolerance), expected);
}

/// A 3 x 3 system, and the x that solves it.
inline const Vector small_a{4, 1, 0, 1, 3, 1, 0, 1, 2};
inline const Vector small_b{6, 10, 8};
inline const Vector small_x{1, 2, 3};
inline const Dense<double> small_matrix{3, 3, small_a};

}  // namespace thalweg::release
