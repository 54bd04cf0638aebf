// The choice of a difference step, on functions whose derivatives are known.
#include "optimize/objectives/difference_step.hpp"

#include <gtest/gtest.h>

#include <limits>
#include <vector>

namespace thalweg::test {
namespace {

using Values = std::vector<double>;
using Function = std::function<Values(double)>;

struct Derivative {
  /// The norms of the quotient's error and of its estimate, relative to that of the derivative.
  double error = 0;
  double estimate = 0;
  int differences = 0;
};

double norm_of(const Values& items) {
  double norm = 0;
  for (const double item : items) {
    norm = std::hypot(norm, item);
  }
  return norm;
}

Derivative differentiate(detail::DifferenceStep& chooser, const Function& f, const Function& slope,
                         double x) {
  const Values middle = f(x);
  const Values exact = slope(x);
  Derivative found;
  const auto chosen = chooser.take(x, norm_of(middle), [&](double step) {
    step = (std::abs(x) + step) - std::abs(x);
    const Values left = f(x - step);
    const Values right = f(x + step);
    Values first;
    Values second;
    Values errors;
    for (std::size_t i = 0; i < middle.size(); ++i) {
      first.push_back((right[i] - left[i]) / 2);
      second.push_back((right[i] - middle[i]) + (left[i] - middle[i]));
      errors.push_back(first[i] / step - exact[i]);
    }
    found.error = norm_of(errors) / norm_of(exact);
    ++found.differences;
    return detail::DifferenceSizes{step, norm_of(first), norm_of(second)};
  });
  found.estimate = chosen.error() / norm_of(exact);
  return found;
}

detail::DifferenceStep in_double() {
  return detail::DifferenceStep(std::numeric_limits<double>::epsilon());
}

/// Returns the function with the items term(x, t), for 21 values of t from -2 to 2.
Function sampled(const std::function<double(double, double)>& term) {
  return [term](double x) {
    Values items;
    for (int i = -10; i <= 10; ++i) {
      items.push_back(term(x, i / 5.0));
    }
    return items;
  };
}

TEST(DifferenceStep, AnOrdinaryFunctionTakesOneDifference) {
  auto chooser = in_double();
  const Function f = [](double x) { return Values{std::exp(x)}; };
  for (const double x : {1.0, 1.3, 0.4, 1e-9, 0.0}) {
    const Derivative found = differentiate(chooser, f, f, x);
    EXPECT_EQ(found.differences, 1) << x;
    EXPECT_LT(found.error, 1e-9) << x;
  }
}

TEST(DifferenceStep, TheValueOfAVariableNeedNotShowItsScale) {
  for (const double unit : {1e-15, 1e-6, 1.0, 1e9, 1e15}) {
    for (const double share : {0.0, 1e-30, 1e-9, 1.0}) {
      auto chooser = in_double();
      const Derivative found = differentiate(
          chooser, sampled([=](double x, double t) { return std::tanh(x / unit + t); }),
          sampled([=](double x, double t) { return std::pow(std::cosh(x / unit + t), -2) / unit; }),
          share * unit);
      EXPECT_LT(found.error, 1e-7) << unit << ' ' << share;
    }
  }
}

TEST(DifferenceStep, AFeatureFarFromTheOriginIsResolved) {
  for (const double width : {1.0, 1e-3, 1e-5, 1e-7}) {
    const auto u = [=](double x, double t) { return (x - 656.28) / width - t; };
    auto chooser = in_double();
    const Derivative found = differentiate(
        chooser, sampled([=](double x, double t) { return 1 / (1 + u(x, t) * u(x, t)); }),
        sampled([=](double x, double t) {
          return -2 * u(x, t) / std::pow(1 + u(x, t) * u(x, t), 2) / width;
        }),
        656.28 + width / 3);
    EXPECT_LT(found.error, 1e-7 / std::pow(width, 2.0 / 3)) << width;
  }
}

TEST(DifferenceStep, TheNoiseOfAFunctionComputedInFloatIsMeasured) {
  const auto rounded = [](double x, double t) { return std::exp(static_cast<float>(x * t)); };
  const auto slope = [](double x, double t) { return t * std::exp(x * t); };
  const std::vector<std::pair<Function, Function>> functions{
      {sampled(rounded), sampled(slope)},
      {[=](double x) { return Values{rounded(x, 1)}; },
       [=](double x) { return Values{slope(x, 1)}; }}};
  for (const auto& [f, exact] : functions) {
    for (int k = 1; k <= 200; ++k) {
      auto chooser = in_double();
      chooser.recheck();
      const Derivative found = differentiate(chooser, f, exact, k / 67.0);
      EXPECT_LT(found.error, 1e-3) << k;
      EXPECT_LT(found.error, 30 * found.estimate) << k;
      EXPECT_LT(found.estimate, 1e-2) << k;
      EXPECT_LE(differentiate(chooser, f, exact, k / 66.0).differences, 2) << k;
    }
  }
}

TEST(DifferenceStep, AnOffsetInTheFunctionCostsOnlyTheDigitsThatItHides) {
  for (const double removed : {0.0, 1e9}) {
    auto chooser = in_double();
    chooser.recheck();
    const Derivative found = differentiate(
        chooser, [=](double x) { return Values{(1e9 + std::exp(x)) - removed}; },
        [](double x) { return Values{std::exp(x)}; }, 0.7);
    EXPECT_LT(found.error, 1e-3) << removed;
  }
}

}  // namespace
}  // namespace thalweg::test
