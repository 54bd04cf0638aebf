// Range checks on arguments. Each returns the value, or throws InvalidInput with its name.
#pragma once

#include <fmt/core.h>

#include <cmath>
#include <string_view>

#include "thalweg/error.hpp"

namespace thalweg::detail {

inline double at_least(std::string_view name, double value, double least) {
  if (!std::isfinite(value) || value < least) {
    throw InvalidInput(
        fmt::format("{} must be finite and at least {}, not {}", name, least, value));
  }
  return value;
}

inline double positive(std::string_view name, double value) {
  if (!std::isfinite(value) || value <= 0) {
    throw InvalidInput(fmt::format("{} must be finite and above 0, not {}", name, value));
  }
  return value;
}

inline double proper_fraction(std::string_view name, double value) {
  if (!std::isfinite(value) || value <= 0 || value >= 1) {
    throw InvalidInput(fmt::format("{} must be above 0 and below 1, not {}", name, value));
  }
  return value;
}

}  // namespace thalweg::detail
