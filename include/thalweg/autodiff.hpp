// Forward-mode automatic differentiation: an Objective or Residuals from a generic function, with
// derivatives that are exact up to rounding.
#pragma once

#include <algorithm>
#include <memory>
#include <span>
#include <vector>

#include "thalweg/dual.hpp"
#include "thalweg/fit.hpp"
#include "thalweg/objective.hpp"

namespace thalweg {
namespace detail {

/// The number of partial derivatives that one call of the function (a sweep) computes.
inline constexpr int sweep_width = 8;

/// Seeds the variables in groups of at most `sweep_width`, and calls sweep(first, count) for each
/// group. During that call, slope k is the derivative with respect to x[first + k].
template <class Variable, class Sweep>
THALWEG_FLATTEN void for_each_sweep(std::vector<Variable>& x, const Sweep& sweep) {
  std::size_t first = 0;
  do {
    const std::size_t count = std::min<std::size_t>(sweep_width, x.size() - first);
    for (std::size_t k = 0; k < count; ++k) {
      x[first + k].slope[k] = 1;
    }
    sweep(first, count);
    for (std::size_t k = 0; k < count; ++k) {
      x[first + k].slope[k] = 0;
    }
    first += count;
  } while (first < x.size());
}

/// Calls take(i, derivative with respect to x[i]) for each i, and returns the function's value.
template <class Function, class Number, class Take>
Number differentiate(const Function& function, std::vector<Dual<Number, sweep_width>>& x,
                     const Take& take) {
  using Variable = Dual<Number, sweep_width>;
  Variable result;
  for_each_sweep(x, [&](std::size_t first, std::size_t count) {
    result = function(std::span<const Variable>(x));
    for (std::size_t k = 0; k < count; ++k) {
      take(first + k, result.slope[k]);
    }
  });
  return result.value;
}

}  // namespace detail

/// Returns an Objective with the value, the gradient and Hessian-vector products of `function`.
/// That takes a std::span<const S> and returns an S, both for S = double and for any Dual:
///
///     autodiff([](auto x) { return x[0] * x[0] + exp(x[1]); })
///
/// The function runs on the host, in double. A gradient takes one call for every 8 variables, so
/// this suits problems of up to a few thousand variables.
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

/// Returns Residuals with a dense Jacobian, computed in the same way. `function` takes a
/// std::span<const S>, and writes `count` residuals to a std::span<S>:
///
///     autodiff(2, [](auto x, auto r) { r[0] = x[0] - 1; r[1] = x[0] * exp(x[1]) - 2; })
template <Real T = double, class Function>
Residuals<T> autodiff(Index count, Function function) {
  Residuals<T> residuals{.count = count};
  residuals.evaluate = [function](std::span<const T> x, std::span<T> r) {
    const std::vector<double> point(x.begin(), x.end());
    std::vector<double> values(r.size());
    function(std::span<const double>(point), std::span<double>(values));
    std::copy(values.begin(), values.end(), r.begin());
  };
  residuals.jacobian = [function, count](std::span<const T> x) {
    using Variable = Dual<double, detail::sweep_width>;
    std::vector<Variable> point(x.begin(), x.end());
    std::vector<Variable> values(count);
    const auto columns = std::make_shared<std::vector<T>>(values.size() * x.size());
    detail::for_each_sweep(point, [&](std::size_t first, std::size_t width) {
      function(std::span<const Variable>(point), std::span<Variable>(values));
      for (std::size_t i = 0; i < values.size(); ++i) {
        for (std::size_t k = 0; k < width; ++k) {
          (*columns)[(first + k) * values.size() + i] = static_cast<T>(values[i].slope[k]);
        }
      }
    });
    return Matrix<T>(Dense<T>{count, std::ssize(x), *columns, Layout::column_major}, columns);
  };
  return residuals;
}

}  // namespace thalweg
