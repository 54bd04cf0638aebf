// Each direction, scaling and penalty of minimize().
#include <limits>

#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

/// Strongly convex but no quadratic, with its minimum at (1, 2).
constexpr std::string_view soft_bowl = "cosh(x-1) + 2*(y-2)^2 + (x-1)*(y-2)";

TEST_P(OnDevice, EveryDirectionAndStepMinimisesAConvexFunction) {
  in_both_precisions([]<class T>(T) {
    with_each(all_pairings(), on_device(), [](const Options& options) {
      if (options.method == Method::subgradient) {
        return;
      }
      const auto [result, x] = minimize_text<T>(soft_bowl, {2, 1}, options);
      EXPECT_EQ(result.status, Status::converged) << result;
      EXPECT_EQ(result.device, GetParam());
      EXPECT_THAT(x, is_near({1, 2}, sizeof(T) == 4 ? 2e-5 : 2e-8));
    });
  });
}

TEST(Directions, EverySearchFollowsRosenbrocksValley) {
  with_each(adaptive_pairings(), {.max_iterations = 100000}, [](const Options& options) {
    const auto [result, x] = minimize_from(rosenbrock(), {-1.2, 1}, options);
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_THAT(x, is_near({1, 1}, 1e-6));
  });
}

/// BFGS from gamma I, by its definition as a sequence of dense updates.
Vector bfgs_direction(const std::vector<Vector>& s, const std::vector<Vector>& y, const Vector& g) {
  const std::size_t n = g.size();
  std::vector<Vector> h(n, Vector(n));
  for (std::size_t i = 0; i < n; ++i) {
    h[i][i] = dot(s.back(), y.back()) / dot(y.back(), y.back());
  }
  for (std::size_t k = 0; k < s.size(); ++k) {
    const Vector h_y = from_rows(h).times(y[k]);
    const double rho = 1 / dot(s[k], y[k]);
    for (std::size_t i = 0; i < n; ++i) {
      for (std::size_t j = 0; j < n; ++j) {
        h[i][j] += rho * ((1 + rho * dot(y[k], h_y)) * s[k][i] * s[k][j] - s[k][i] * h_y[j] -
                          h_y[i] * s[k][j]);
      }
    }
  }
  return difference(Vector(n), from_rows(h).times(g));
}

TEST_P(OnDevice, LbfgsIsTheBfgsUpdateOfItsLastPairs) {
  constexpr int pairs = 7;
  const Trace run =
      trace(rosenbrock(), random_vector(10, 3), on_device({.pairs = pairs, .max_iterations = 12}));
  const auto gradient_at = [&](std::size_t k) {
    Vector gradient(10);
    rosenbrock().value_and_gradient(run.iterates[k], gradient);
    return gradient;
  };
  ASSERT_EQ(run.iterates.size(), 13);
  for (int k = 1; k < 12; ++k) {
    std::vector<Vector> s;
    std::vector<Vector> y;
    for (int i = std::max(0, k - pairs); i < k; ++i) {
      s.push_back(difference(run.iterates[i + 1], run.iterates[i]));
      y.push_back(difference(gradient_at(i + 1), gradient_at(i)));
    }
    Vector step = bfgs_direction(s, y, gradient_at(k));
    for (double& item : step) {
      item *= run.result.history[k + 1].step_size;
    }
    EXPECT_THAT(difference(run.iterates[k + 1], run.iterates[k]), is_near(step, 1e-11));
  }
}

TEST_P(OnDevice, NesterovFollowsItsRecurrenceAndRestartsWhenItOvershoots) {
  const Trace run =
      trace({.formula = Formula("x^2/2")}, {1},
            on_device({.method = Method::nesterov, .step_size = 0.05, .max_iterations = 40}));
  double x = 1;
  double ahead = 1;
  double theta = 1;
  int restarts = 0;
  for (int k = 1; k <= 40; ++k) {
    const double next = 0.95 * ahead;
    const double next_theta = (1 + std::sqrt(1 + 4 * theta * theta)) / 2;
    const bool overshot = ahead * (next - x) > 0;
    ahead = overshot ? next : next + (theta - 1) / next_theta * (next - x);
    theta = overshot ? 1 : next_theta;
    x = next;
    restarts += overshot ? 1 : 0;
    EXPECT_NEAR(run.iterates.at(k)[0], x, 1e-14);
    if (overshot) {
      break;
    }
  }
  EXPECT_EQ(restarts, 1);
}

TEST_P(OnDevice, NewtonTakesTheHessianInEachForm) {
  const auto hessian = [](In x, Out h) {
    h[0] = 1200 * x[0] * x[0] - 400 * x[1] + 2;
    h[1] = h[2] = -400 * x[0];
    h[3] = 200;
  };
  Objective<double> whole = rosenbrock();
  whole.hessian = hessian;
  Objective<double> by_products = rosenbrock();
  by_products.hessian_product = [&](In x, In v, Out product) {
    Vector h(4);
    hessian(x, h);
    product[0] = h[0] * v[0] + h[1] * v[1];
    product[1] = h[2] * v[0] + h[3] * v[1];
  };
  for (const auto& objective : {whole, by_products, rosenbrock()}) {
    // The pure step from (-1.2, 1), worked out by hand, is (11/445, 847/2225).
    const Trace run =
        trace(objective, {-1.2, 1}, on_device({.method = Method::newton, .step = Step::constant}));
    EXPECT_THAT(run.iterates.at(1), is_near({-1.2 + 11.0 / 445, 1 + 847.0 / 2225}, 1e-6));
    EXPECT_EQ(run.result.status, Status::converged);
    EXPECT_LT(run.result.iterations, 10);
  }
}

TEST_P(OnDevice, DampedNewtonIsSeenToConvergeQuadratically) {
  for (const Vector& start : {Vector{-1.2, 1}, Vector{2, 5}}) {
    const Result result =
        minimize_text(rosenbrock_text, start, on_device({.method = Method::newton})).result;
    EXPECT_EQ(result.observed.order, Order::quadratic) << result;
    EXPECT_EQ(result.predicted.order, Order::quadratic);
  }
}

TEST_P(OnDevice, NewtonOnManyVariablesTakesProductsAndFormsNoMatrix) {
  Vector start(is_simulated(GetParam()) ? 120 : 100000, 1);
  for (std::size_t i = 0; i < start.size(); i += 2) {
    // Here the Hessian is indefinite.
    start[i] = 0.5;
  }
  const auto [result, x] =
      minimize_from(rosenbrock(), start, on_device({.method = Method::newton}));
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_LT(result.evaluations.gradients, 500);
  EXPECT_EQ(result.predicted.order, Order::superlinear);
  EXPECT_THAT(x, is_near(Vector(x.size(), 1), 1e-6));
}

TEST_P(OnDevice, EachKindOfScalingUndoesABadChoiceOfUnits) {
  const Objective<double> objective{.formula = Formula("1000*(x-1)^2 + (y-2)^2")};
  const Vector matrix{1e-3, 0, 0, 1};
  const auto scale = [](In, In v, Out scaled) {
    scaled[0] = v[0] / 1000;
    scaled[1] = v[1];
  };
  for (const Method method : {Method::steepest, Method::cg, Method::lbfgs, Method::nesterov}) {
    Options options = on_device({.method = method, .step = Step::exact, .atol = 1e-6});
    EXPECT_GT(minimize_from(objective, {0, 1002}, options).result.iterations, 1);
    for (const CustomDirection<double>& custom : std::vector<CustomDirection<double>>{
             {.diagonal = {1e-3, 1}}, {.matrix = Dense<double>{2, 2, matrix}}, {.scale = scale}}) {
      const Result result = minimize_from(objective, {0, 1002}, options, custom).result;
      EXPECT_EQ(result.iterations, 1);
      EXPECT_EQ(result.preconditioner, Preconditioner::custom);
    }
    options.preconditioner = Preconditioner::jacobi;
    EXPECT_EQ(minimize_from(objective, {0, 1002}, options).result.iterations, 1);
  }
}

TEST_P(OnDevice, JacobiScalingFollowsTheHessiansDiagonalAtEachStep) {
  // With a step of 1 it is Newton's method on each item, which multiplies those of x^4 by 2/3.
  const Objective<double> objective{
      .value = [](In x) { return std::pow(x[0], 4); },
      .gradient = [](In x, Out gradient) { gradient[0] = 4 * std::pow(x[0], 3); },
      .hessian_diagonal = [](In x, Out diagonal) { diagonal[0] = 12 * x[0] * x[0]; }};
  const Options options = on_device({.method = Method::steepest,
                                     .step_size = 1,
                                     .preconditioner = Preconditioner::jacobi,
                                     .max_iterations = 3});
  EXPECT_NEAR(minimize_from(objective, {27}, options).x[0], 8, 1e-13);
}

TEST_P(OnDevice, ANormalisedDirectionMovesByTheStepSize) {
  const Trace run = trace(
      {.formula = Formula("x^2 + y^2")}, {30, 40},
      on_device(
          {.method = Method::steepest, .step_size = 5, .normalize = true, .max_iterations = 2}));
  EXPECT_THAT(run.x, is_near({24, 32}, 1e-13));
}

TEST_P(OnDevice, TheCallersOwnDirectionIsFollowedIfItLeadsDownhill) {
  const auto coordinate = [](In, In gradient, Out d) {
    const bool first = std::abs(gradient[0]) > std::abs(gradient[1]);
    d[0] = first ? -gradient[0] : 0;
    d[1] = first ? 0 : -gradient[1];
  };
  const Objective<double> objective{.formula = Formula(soft_bowl)};
  const Trace run = trace(objective, {2, 1}, on_device(), {.direction = coordinate});
  EXPECT_EQ(run.result.method, Method::custom);
  EXPECT_EQ(run.iterates.at(1)[0], 2);
  EXPECT_THAT(run.x, is_near({1, 2}, 1e-7));

  const auto uphill = [](In, In gradient, Out d) { std::ranges::copy(gradient, d.begin()); };
  EXPECT_EQ(minimize_from(objective, {2, 1}, on_device(), {.direction = uphill}).result.status,
            Status::not_descent);
}

const std::vector<Pairing> proximal_pairings{{Method::proximal, Step::constant},
                                             {Method::proximal, Step::backtracking},
                                             {Method::proximal, Step::barzilai_borwein},
                                             {Method::fista, Step::constant},
                                             {Method::fista, Step::backtracking}};

/// Checks the minimum of x'Sx/2 - s'x plus a penalty, with the smooth part in two forms.
void expect_penalised(const Penalty<double>& penalty, const Vector& expected, double objective,
                      const Options& base) {
  const Formula formula("2*x^2 + 1.5*y^2 + z^2 + x*y + y*z - 6*x - 10*y - 8*z");
  for (const Objective<double>& given : std::vector<Objective<double>>{
           {.formula = formula, .penalty = penalty},
           {.quadratic = {{small_system().csr(), small_b}}, .penalty = penalty}}) {
    with_each(proximal_pairings, base, [&](const Options& options) {
      const auto [result, x] = minimize_from(given, {-5, 0, 9}, options);
      EXPECT_EQ(result.status, Status::converged) << result;
      EXPECT_THAT(x, is_near(expected, 1e-6));
      EXPECT_NEAR(result.objective, objective, 1e-9);
      EXPECT_EQ(x[0], expected[0]);
    });
  }
}

TEST_P(OnDevice, AnL1TermSetsItemsToExactlyZero) {
  // With x = 0, (y, z) solves [[3, 1], [1, 2]] (y, z) = (10 - 6, 8 - 6).
  expect_penalised({.l1 = 6}, {0, 1.2, 0.4}, -2.8, on_device());
}

TEST_P(OnDevice, BoundsAreKeptFromAStartOutsideThem) {
  constexpr double infinity = std::numeric_limits<double>::infinity();
  // With x = 2 and z = 2, 3 y = 10 - 2 - 2.
  expect_penalised({.lower = {2, -infinity, -infinity}, .upper = {2.5, 2.5, 2}}, {2, 2, 2}, -22,
                   on_device());
  expect_penalised({.upper = {1}}, {1, 1, 1}, -17.5, on_device());
}

TEST_P(OnDevice, TheCallersOwnProximalMapIsUsed) {
  const auto shrink = [](Out x, double t) {
    double size = 0;
    for (double& item : x) {
      item = std::copysign(std::max(std::abs(item) - 6 * t, 0.0), item);
      size += std::abs(item);
    }
    return 6 * size;
  };
  expect_penalised({.proximal = shrink}, {0, 1.2, 0.4}, -2.8, on_device());
}

TEST_P(OnDevice, APenaltyMovesXFromWhereTheGradientIsZero) {
  const auto [result, x] = minimize_from<double>(
      {.formula = Formula("(x-3)^2/2"), .penalty = {.l1 = 1}}, {3}, on_device());
  EXPECT_EQ(result.method, Method::fista);
  EXPECT_NEAR(x[0], 2, 1e-7);
}

TEST_P(OnDevice, SubgradientStepsReturnTheBestIterateOfAFunctionWithKinks) {
  const Trace run = trace({.formula = Formula("abs(x - 1/3) + 2*abs(y + 1/7)")}, {2, 1},
                          on_device({.method = Method::subgradient, .max_iterations = 300}));
  EXPECT_EQ(run.result.status, Status::max_iterations);
  EXPECT_EQ(run.result.step, Step::diminishing);
  EXPECT_EQ(run.result.objective,
            std::ranges::min(run.result.history, {}, &Iteration::objective).objective);
  // Each item crosses its kink at every step, so it ends within a step of it.
  EXPECT_THAT(run.x, is_near({1.0 / 3, -1.0 / 7}, 2 * run.result.history.back().step_size));
}

/// The mean of (x - k)^2 / 2 over k = 0..9. Each batch is added to `batches`.
Objective<double> mean_distance(std::vector<std::vector<Index>>& batches) {
  return {.value = [](In x) { return std::pow(x[0] - 4.5, 2) / 2 + 4.125; },
          .gradient = [](In x, Out gradient) { gradient[0] = x[0] - 4.5; },
          .terms = 10,
          .batch_gradient =
              [&batches](In x, std::span<const Index> batch, Out gradient) {
                batches.emplace_back(batch.begin(), batch.end());
                gradient[0] = x[0] - std::accumulate(batch.begin(), batch.end(), 0.0) /
                                         static_cast<double>(batch.size());
              }};
}

TEST_P(OnDevice, StochasticPassesVisitEveryTermInAnOrderThatTheSeedDecides) {
  const auto batches_for = [](std::uint64_t seed) {
    std::vector<std::vector<Index>> batches;
    const auto [result, x] = minimize_from(mean_distance(batches), {20},
                                           on_device({.method = Method::stochastic,
                                                      .decay = 1,
                                                      .batch_size = 4,
                                                      .seed = seed,
                                                      .max_iterations = 40}));
    EXPECT_NEAR(x[0], 4.5, 0.02);
    EXPECT_EQ(result.evaluations.batch_gradients, 120);
    return batches;
  };
  const auto batches = batches_for(1);
  EXPECT_EQ(batches, batches_for(1));
  EXPECT_NE(batches, batches_for(2));
  EXPECT_NE(batches.at(0), batches.at(3));
  std::vector<Index> pass;
  for (int k = 3; k < 6; ++k) {
    pass.insert(pass.end(), batches[k].begin(), batches[k].end());
  }
  EXPECT_THAT(pass, testing::UnorderedElementsAre(0, 1, 2, 3, 4, 5, 6, 7, 8, 9));
}

TEST(Directions, AnyNumberOfThreadsGivesTheSameBits) {
  const Vector start = random_vector(60000, 1);
  EXPECT_EQ(minimize_from(rosenbrock(), start, {.max_iterations = 15, .threads = 1}).x,
            minimize_from(rosenbrock(), start, {.max_iterations = 15, .threads = 3}).x);
}

}  // namespace
}  // namespace thalweg::test
