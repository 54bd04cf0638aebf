// The theorems keep their names, and the order of their arguments.
#include <cmath>

#include "support.hpp"

namespace thalweg::release {
namespace {

TEST(Theory, GivesStepsAndRates) {
  EXPECT_DOUBLE_EQ(theory::step_limit(8), 0.25);
  EXPECT_DOUBLE_EQ(theory::safe_step(8), 0.125);
  EXPECT_DOUBLE_EQ(theory::best_step(2, 8), 0.2);
  EXPECT_DOUBLE_EQ(theory::constant_step_rate(0.125, 2, 8), 0.75);
  EXPECT_DOUBLE_EQ(theory::rate(Method::steepest, 9), 0.8);
  EXPECT_DOUBLE_EQ(theory::rate(Method::cg, 9), 0.5);
  EXPECT_NEAR(theory::predicted_steps(Method::steepest, 3, 1.0 / 1024), 10, 1);
  EXPECT_DOUBLE_EQ(theory::kantorovich_factor(3), 0.25);
}

TEST(Theory, GivesTheDecreaseOfEachStepRule) {
  EXPECT_DOUBLE_EQ(theory::decrease_constant(0.25, 2), 0.25 * (1 - 0.25));
  EXPECT_DOUBLE_EQ(theory::decrease_exact(2), 0.25);
  EXPECT_DOUBLE_EQ(theory::decrease_backtracking(1, 0.25, 0.5, 6), 0.25 * (2 * 0.75 * 0.5 / 6));
  EXPECT_DOUBLE_EQ(theory::least_backtracking_step(1, 0.5, 4), 0.125);
}

TEST(Theory, GivesBounds) {
  EXPECT_DOUBLE_EQ(theory::least_gradient_bound(18, 0.5, 3), 3);
  EXPECT_DOUBLE_EQ(theory::convex_gap_bound(6, 0.5, 4), 9);
  // Each step multiplies the squared distance by 1 - 2 t m L / (m + L).
  EXPECT_DOUBLE_EQ(theory::distance_bound(8, 0.5, 1, 3, 2), 2);
  const theory::Interval gap = theory::gap_bounds(4, 1, 2);
  EXPECT_DOUBLE_EQ(gap.lower, 4);
  EXPECT_DOUBLE_EQ(gap.upper, 8);
  EXPECT_DOUBLE_EQ(theory::sensitivity_bound(8, 0.25), 2);
  // This is 3 L ||x0 - x*||^2 / (32 (k + 1)^2).
  EXPECT_DOUBLE_EQ(theory::first_order_lower_bound(4, 8, 1), 3);
  EXPECT_THROW(theory::safe_step(-1), InvalidInput);
}

TEST(Theory, RecognisesLinearConvergence) {
  Vector errors(30);
  for (int k = 0; k < 30; ++k) {
    errors[k] = std::ldexp(1, -k);
  }
  const Convergence convergence = observe_convergence(errors);
  EXPECT_EQ(convergence.order, Order::linear);
  EXPECT_NEAR(convergence.exponent.value_or(0), 1, 1e-6);
  EXPECT_NEAR(convergence.rate.value_or(0), 0.5, 1e-6);
}

}  // namespace
}  // namespace thalweg::release
