// What the tests of the answers of minimize() share.
#pragma once

#include <fmt/format.h>

#include "support/objectives.hpp"

namespace thalweg::test {

using Function = std::function<double(In)>;

/// Returns the sum over the rows of (model - y)^2, where the model is a formula in {}.
inline std::string squares(std::string_view model, const Vector& inputs, const Vector& outputs) {
  std::string text = "0";
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    text += fmt::format("+({}-{})^2", fmt::format(fmt::runtime(model), inputs[i]), outputs[i]);
  }
  return text;
}

inline Formula formula_of(std::string_view text, std::size_t size) {
  std::vector<std::string> names{"x", "y", "z"};
  names.resize(size);
  return {text, names};
}

/// Returns the formula's values alone, as a function.
inline Function values_of(std::string_view text, std::size_t size) {
  return [formula = formula_of(text, size)](In x) { return formula.value(x); };
}

/// Expects a clean convergence, with each variable right to this relative error.
inline void expect_answer(const Solution& found, const Vector& expected, double error) {
  EXPECT_EQ(found.result.status, Status::converged) << found.result;
  EXPECT_EQ(found.result.warning, "");
  for (std::size_t i = 0; i < expected.size(); ++i) {
    EXPECT_NEAR(found.x[i], expected[i], error * std::abs(expected[i])) << found.result;
  }
}

/// Does that with exact derivatives, and with finite differences.
inline void expect_answer(std::string_view text, const Vector& start, const Vector& expected,
                          double error, const Options& options,
                          const Penalty<double>& penalty = {}) {
  for (const Objective<double>& objective : std::vector<Objective<double>>{
           {.formula = formula_of(text, start.size()), .penalty = penalty},
           {.value = values_of(text, start.size()), .penalty = penalty}}) {
    SCOPED_TRACE(objective.formula ? "from the formula" : "by differences");
    expect_answer(minimize_from(objective, start, options), expected, error);
  }
}

inline constexpr std::string_view huge_text = "(x/1e9-2)^2+(y-3)^2";

/// NIST's Rat42.
inline const std::string rat42 =
    squares("x/(1+exp(y-z*{}))", {9, 14, 21, 28, 42, 57, 63, 70, 79},
            {8.93, 10.8, 18.59, 22.33, 39.35, 56.11, 61.73, 64.62, 67.08});
inline const Vector rat42_answer{7.2462237576e1, 2.6180768402, 6.7359200066e-2};

}  // namespace thalweg::test
