// The order and rate of convergence that a sequence shows.
#include <algorithm>
#include <cmath>
#include <vector>

#include "thalweg/theory.hpp"

namespace thalweg {
namespace {

/// Returns the drop in the logarithm of the error.
double fall_between(const std::vector<double>& errors, std::size_t from, std::size_t to) {
  return std::log(errors[from]) - std::log(errors[to]);
}

/// Recognises a sequence whose last three drops, each over `stride` iterations, grow by at least
/// the factor `least_growth`.
std::optional<Convergence> faster_than_linear(const std::vector<double>& least, std::size_t stride,
                                              double least_growth) {
  const std::size_t last = least.size() - 1;
  const auto fall = [&](std::size_t back) {
    return fall_between(least, last - (back + 1) * stride, last - back * stride);
  };
  if (last < 3 * stride || fall(2) <= 0 || fall(1) < least_growth * fall(2) ||
      fall(0) < least_growth * fall(1) || fall(0) < std::log(4.0)) {
    return std::nullopt;
  }
  const double exponent = std::pow(fall(0) / fall(1), 1 / static_cast<double>(stride));
  const bool is_quadratic = exponent > 1.75 && exponent < 2.5;
  return Convergence{is_quadratic ? Order::quadratic : Order::superlinear, exponent};
}

}  // namespace

Convergence observe_convergence(std::span<const double> errors) {
  // The analysis uses the least error so far, since many methods let it rise for a while.
  std::vector<double> least;
  least.reserve(errors.size());
  for (const double error : errors) {
    if (!std::isfinite(error) || error <= 0) {
      break;
    }
    least.push_back(least.empty() ? error : std::min(least.back(), error));
  }
  if (least.size() < 4) {
    return {};
  }
  if (const auto fast = faster_than_linear(least, 1, 1.05)) {
    return *fast;
  }
  // In a curved valley even Newton's method gains in every second iteration only.
  if (const auto fast = faster_than_linear(least, 2, 1.5)) {
    return *fast;
  }

  // These are the mean drops an iteration over the last half, and over the quarter before it. Even
  // lengths average out a zig-zag.
  const std::size_t last = least.size() - 1;
  const std::size_t half = std::max<std::size_t>(2, last / 4 * 2);
  const std::size_t quarter = last < 8 ? 1 : last / 8 * 2;
  const double late = fall_between(least, last - half, last) / static_cast<double>(half);
  const double early =
      fall_between(least, last - half - quarter, last - half) / static_cast<double>(quarter);
  if (late <= 0) {
    return {};
  }
  // A power of 1/k falls half as fast in the later stretch, and not far.
  if (late < 0.7 * early && late * static_cast<double>(half) < std::log(20.0)) {
    return {Order::sublinear, 1};
  }
  return {Order::linear, 1, std::exp(-late)};
}

}  // namespace thalweg
