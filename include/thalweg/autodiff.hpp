// An Objective from a function template, with derivatives that are exact up to rounding.
#pragma once

#include <algorithm>
#include <span>
#include <vector>

#include "thalweg/dual.hpp"
#include "thalweg/objective.hpp"

namespace thalweg {
namespace detail {

/// The variables that one sweep differentiates by.
inline constexpr int sweep_width = 8;

/// Calls take(i, derivative by x[i]) for each i, and returns the value.
template <class Function, class Number, class Take>
Number differentiate(const Function& function, std::vector<Dual<Number, sweep_width>>& x,
                     const Take& take) {
  using Variable = Dual<Number, sweep_width>;
  Variable result;
  std::size_t first = 0;
  do {
    const std::size_t count = std::min<std::size_t>(sweep_width, x.size() - first);
    for (std::size_t k = 0; k < count; ++k) {
      x[first + k].slope[k] = 1;
    }
    result = function(std::span<const Variable>(x));
    for (std::size_t k = 0; k < count; ++k) {
      x[first + k].slope[k] = 0;
      take(first + k, result.slope[k]);
    }
    first += count;
  } while (first < x.size());
  return result.value;
}

}  // namespace detail

/// `function` takes a std::span<const S> and returns an S, for S = double and for any Dual:
///
///     autodiff([](auto x) { return x[0] * x[0] + exp(x[1]); })
///
/// It runs on the host, in double. A gradient takes one call for every 8 variables, so this suits
/// up to some thousands of them.
template <Real T = double, class Function>
Objective<T> autodiff(Function function) {
  using In = std::span<const T>;
  using Out = std::span<T>;
  Objective<T> objective;
  objective.value = [function](In x) -> double {
    const std::vector<double> point(x.begin(), x.end());
    return function(std::span<const double>(point));
  };
  objective.value_and_gradient = [function](In x, Out gradient) {
    std::vector<Dual<double, detail::sweep_width>> point(x.begin(), x.end());
    return detail::differentiate(function, point, [&](std::size_t i, double derivative) {
      gradient[i] = static_cast<T>(derivative);
    });
  };
  objective.hessian_product = [function](In x, In v, Out product) {
    using AlongV = Dual<double, 1>;
    std::vector<Dual<AlongV, detail::sweep_width>> point(x.begin(), x.end());
    for (std::size_t i = 0; i < x.size(); ++i) {
      point[i].value.slope[0] = v[i];
    }
    detail::differentiate(function, point, [&](std::size_t i, const AlongV& derivative) {
      product[i] = static_cast<T>(derivative.slope[0]);
    });
  };
  return objective;
}

}  // namespace thalweg
