// Fits that once ended on a wrong answer or blamed a wrong cause, alone and in batches.
#include "support/fits.hpp"

namespace thalweg::test {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// Expects the answer, to a relative `tolerance`, from every source of residuals and from a batch.
void expect_everywhere(const Curve& curve, const Vector& start, const Vector& answer,
                       double tolerance, const Options& options) {
  for (const Route route : {Route::formula, Route::differences, Route::sparse, Route::batch}) {
    SCOPED_TRACE(testing::Message() << curve.residual << ", route " << static_cast<int>(route));
    const Solution solution = curve.fit_by(route, start, options);
    EXPECT_EQ(solution.result.status, Status::converged) << solution.result;
    EXPECT_EQ(solution.result.warning, "");
    EXPECT_LE(worst_relative_error(solution.x, answer), tolerance) << solution.result;
  }
}

Curve planck() {
  return {"h*f - E",
          {"h"},
          {{{"f", {5.5e14, 6e14, 7e14, 8e14, 9e14}},
            {"E", {3.648e-19, 3.972e-19, 4.641e-19, 5.298e-19, 5.963e-19}}}}};
}

Curve decay() {
  Curve curve{"a*exp(-k*t) + c - y", {"a", "k", "c"}, {{{"t", {}}, {"y", {}}}}};
  for (int i = 0; i < 12; ++i) {
    curve.table.columns[0].values.push_back(i / 2.0);
    curve.table.columns[1].values.push_back(3 * std::exp(-0.35 * i) + 0.5 + 0.01 * std::sin(7 * i));
  }
  return curve;
}

TEST_P(OnDevice, TinyAndHugeParametersAreFittedFromAStartOfOne) {
  expect_everywhere(planck(), {1}, {6.625706e-34}, 1e-6, on_device());
  const Curve huge{"u*(x/1e9 - 2) + (1-u)*(y - 3)", {"x", "y"}, {{{"u", {1, 0}}}}};
  expect_everywhere(huge, {1, 1}, {2e9, 3}, 1e-10, on_device());
  for (const Method method : {Method::gauss_newton, Method::lbfgs, Method::cg}) {
    const Options options = on_device({.method = method});
    EXPECT_NEAR(planck().fit_by(Route::formula, {1}, options).x[0], 6.625706e-34, 1e-39);
    EXPECT_LE(worst_relative_error(huge.fit_by(Route::formula, {1, 1}, options).x, {2e9, 3}), 1e-6);
  }
}

TEST_P(OnDevice, AnAmplitudeThatStartsFarTooSmallDoesNotThrowAPeakAway) {
  Curve peak{"a/(1 + ((t-m)/w)^2) - y", {"a", "m", "w"}, {{{"t", {}}, {"y", {}}}}};
  for (int t = 0; t <= 10; ++t) {
    peak.table.columns[0].values.push_back(t);
    peak.table.columns[1].values.push_back(3e11 / (1 + std::pow((t - 5) / 1.2, 2)));
  }
  expect_everywhere(peak, {1, 4.6, 2}, {3e11, 5, 1.2}, 1e-8, on_device());
}

TEST_P(OnDevice, AModelOfYearsOrTimestampsIsFittedWithoutCentring) {
  const Curve years{
      "a*exp(b*t) - y",
      {"a", "b"},
      {{{"t", {2000, 2005, 2010, 2015, 2020}}, {"y", {100, 141.9, 201.4, 285.8, 405.5}}}}};
  expect_everywhere(years, {1, 0.05}, {1.601745e-59, 0.0699934}, 1e-6, on_device());

  Curve line{"m*t + c - y",
             {"m", "c"},
             {{{"t", {}}, {"y", {20.1, 20.4, 21.1, 21.4, 22.1, 22.4, 23.1, 23.4, 24.1, 24.4}}}}};
  for (int i = 0; i < 10; ++i) {
    line.table.columns[0].values.push_back(1.7e12 + i);
  }
  for (const Route route : {Route::formula, Route::sparse, Route::batch}) {
    const Solution solution = line.fit_by(route, {1, 1}, on_device());
    EXPECT_TRUE(solution.result.converged()) << solution.result;
    EXPECT_NEAR(solution.x[0], 0.4939394, 1e-4);
  }
}

TEST_P(OnDevice, ALargeRowDoesNotHideTheParametersOfASmallOne) {
  const Curve rows{"u*1e20*(x^2 - 2) + (1-u)*(exp(y) - 2)", {"x", "y"}, {{{"u", {1, 0}}}}};
  expect_everywhere(rows, {1, 9}, {std::sqrt(2), std::log(2)}, 1e-5, on_device());
}

TEST_P(OnDevice, LargeRowsOfASparseJacobianDoNotHideSmallOnes) {
  // There are too many parameters for QR, and the rows span 30 powers of ten.
  constexpr Index size = 40;
  const auto weight = [](Index i) { return std::pow(10.0, 0.75 * static_cast<double>(i) - 15); };
  const Residuals<double> roots{.count = size,
                                .evaluate =
                                    [&](In x, Out r) {
                                      for (Index i = 0; i < size; ++i) {
                                        r[i] = weight(i) * (x[i] * x[i] - 2);
                                      }
                                    },
                                .jacobian = [&](In x) -> Matrix<double> {
                                  Entries entries{size};
                                  for (Index i = 0; i < size; ++i) {
                                    entries.list.push_back({i, i, 2 * weight(i) * x[i]});
                                  }
                                  return entries.csr();
                                }};
  Vector x(size, 3);
  const Result result = fit(roots, x, on_device());
  EXPECT_TRUE(result.converged()) << result;
  EXPECT_THAT(x, is_near(Vector(size, std::sqrt(2)), 1e-4));
}

TEST_P(OnDevice, ARowWhereZeroMeetsInfinityDoesNotStopAFit) {
  const Curve hill{"lo + (hi-lo)/(1 + (d/e)^h) - y",
                   {"lo", "hi", "e", "h"},
                   {{{"d", {0, 0.1, 0.3, 1, 3, 10, 30, 100}},
                     {"y", {100, 92, 84.2, 69.9, 52.5, 33.6, 20.8, 12.5}}}}};
  const Vector answer{4.988372, 100.01489, 2.999836, 0.699913};
  expect_everywhere(hill, {0, 100, 2, 1}, answer, 1e-6, on_device());
  const auto by_duals = [](const auto* p, const double* row) {
    return p[0] + (p[1] - p[0]) / (1 + pow(p[2] / row[0], -p[3])) - row[1];
  };
  const std::vector<Index> offsets{0, 8};
  Vector x{0, 100, 2, 1};
  const BatchResult batch = fit_batch(
      {.function = point_model<4>(by_duals, hill.table.numbers("d"), hill.table.numbers("y")),
       .offsets = offsets},
      x);
  EXPECT_THAT(batch.details, testing::IsEmpty());
  EXPECT_LE(worst_relative_error(x, answer), 1e-6);
}

Curve diffusion() {
  return {"sqrt(4*D*t) - y",
          {"D"},
          {{{"t", {0, 1, 2, 3, 4, 5}}, {"y", {0, 3.16, 4.47, 5.48, 6.32, 7.07}}}}};
}

TEST_P(OnDevice, AnInfiniteSlopeAtTheStartOnlyIsNoFailure) {
  Curve root = diffusion();
  expect_everywhere(root, {1}, {2.498736}, 1e-6, on_device());
  expect_everywhere(root, {0}, {2.498736}, 1e-6, on_device());
  root.lower = {0};
  expect_everywhere(root, {0}, {2.498736}, 1e-6, on_device());

  const Curve ranges{
      "sqrt((x-u)^2 + (y-v)^2) - d",
      {"x", "y"},
      {{{"u", {0, 10, 0, 10}}, {"v", {0, 0, 10, 10}}, {"d", {5, 8.0623, 6.7082, 9.2195}}}}};
  expect_everywhere(ranges, {0, 0}, {3, 4}, 1e-4, on_device());
  // A Jacobian written by hand divides 0 by 0 there.
  Residuals<double> by_hand = ranges.by_callbacks();
  Vector slopes(8);
  by_hand.jacobian = [&](In p) -> Matrix<double> {
    for (std::size_t i = 0; i < 4; ++i) {
      const double dx = p[0] - ranges.table.numbers("u")[i];
      const double dy = p[1] - ranges.table.numbers("v")[i];
      slopes[2 * i] = dx / std::hypot(dx, dy);
      slopes[2 * i + 1] = dy / std::hypot(dx, dy);
    }
    return Dense<double>{4, 2, slopes};
  };
  Vector x{0, 0};
  EXPECT_TRUE(fit(by_hand, x, on_device()).converged());
  EXPECT_THAT(x, is_near({3, 4}, 1e-4));
}

TEST_P(OnDevice, AFitProbesAStationaryPointOnABound) {
  Curve filter{
      "R/sqrt(1 + (f*R*C)^2) - y",
      {"R", "C"},
      {{{"f", {1, 10, 100, 1e3, 1e4, 1e5}}, {"y", {1e6, 1e6, 995000, 707100, 99500, 1e4}}}},
      {0}};
  for (const double capacity : {1e-8, 0.0}) {
    expect_everywhere(filter, {1e5, capacity}, {1e6, 1e-9}, 1e-3, on_device());
  }
  // Data that rise with f are best fitted on the bound.
  filter.table.columns[1].values = {1, 2, 3, 4, 5, 6};
  for (const Route route : {Route::formula, Route::differences, Route::batch}) {
    const Solution solution = filter.fit_by(route, {1, 1e-5}, on_device());
    EXPECT_TRUE(solution.result.converged()) << solution.result;
    EXPECT_THAT(solution.x, is_near({3.5, 0}, 1e-9));
  }
  // Here the column does not vanish, and the start is a maximum.
  const Curve hump{"u*x + (1-u)*(1 - x^2)", {"x"}, {{{"u", {1, 0}}}}, {0}};
  expect_everywhere(hump, {0}, {std::sqrt(0.5)}, 1e-6, on_device());
}

TEST_P(OnDevice, SingularMinimaGetNoWarningAndARootAtZeroIsExact) {
  // These are the functions of Freudenstein and Roth, and of Jennrich and Sampson.
  const Curve local{
      "x - 13 + u*((5-y)*y - 2)*y + (1-u)*(((y+1)*y - 14)*y - 16)", {"x", "y"}, {{{"u", {1, 0}}}}};
  expect_everywhere(local, {0.5, -2}, {11.412779, -0.896805}, 1e-5, on_device());
  const Curve twins{
      "2 + 2*i - exp(i*x) - exp(i*y)", {"x", "y"}, {{{"i", {1, 2, 3, 4, 5, 6, 7, 8, 9, 10}}}}};
  expect_everywhere(twins, {0.3, 0.4}, {0.257825, 0.257825}, 1e-5, on_device());

  const Solution square =
      Curve{"x^2*u", {"x"}, {{{"u", {1}}}}}.fit_by(Route::formula, {1e15}, on_device());
  EXPECT_TRUE(square.result.converged()) << square.result;
  EXPECT_THAT(square.x, ElementsAre(0));
}

TEST_P(OnDevice, APlateauIsLeftInAnyUnits) {
  for (const double unit : {1e-15, 1e15}) {
    Curve rise{"a*(1 - exp(-t/T)) - y", {"a", "T"}, {{{"t", {}}, {"y", {}}}}};
    for (int t = 1; t <= 6; ++t) {
      rise.table.columns[0].values.push_back(t * unit);
      rise.table.columns[1].values.push_back(200 * (1 - std::exp(-t / 2.0)));
    }
    expect_everywhere(rise, {100, 1e-12 * unit}, {200, 2 * unit}, 1e-8, on_device());
  }
}

TEST_P(OnDevice, DifferencesResolveANarrowLineFarFromZero) {
  Curve line{"a/(1 + ((x-m)/w)^2) - y", {"a", "m", "w"}, {{{"x", {}}, {"y", {}}}}};
  for (int i = -10; i <= 10; ++i) {
    line.table.columns[0].values.push_back(656.28 + 5e-4 * i);
    line.table.columns[1].values.push_back(2 / (1 + std::pow(0.5 * i - 0.2, 2)) +
                                           0.01 * std::sin(7 * i));
  }
  const Solution exact = line.fit_by(Route::formula, {1.5, 656.28, 0.0015}, on_device());
  const Solution found = line.fit_by(Route::differences, {1.5, 656.28, 0.0015}, on_device());
  EXPECT_TRUE(found.result.converged()) << found.result;
  EXPECT_THAT(exact.x, is_near({2, 656.2802, 0.001}, 0.02));
  EXPECT_THAT(found.x, is_near(exact.x, 1e-8));
  EXPECT_LE(worst_relative_error(found.result.standard_errors, exact.result.standard_errors), 1e-5);
  EXPECT_LT(found.result.evaluations.values, 150);
}

TEST_P(OnDevice, ResidualsComputedInFloatConvergeAtTheAccuracyTheyAllow) {
  const Curve curve = decay();
  const Solution exact = curve.fit_by(Route::formula, {1, 1, 0}, on_device());
  for (const bool has_jacobian : {false, true}) {
    Residuals<double> coarse = curve.by_callbacks(has_jacobian);
    coarse.evaluate = [&](In p, Out r) {
      for (std::size_t i = 0; i < r.size(); ++i) {
        const auto exponent = static_cast<float>(-p[1] * curve.table.numbers("t")[i]);
        r[i] = static_cast<float>(p[0]) * std::exp(exponent) + static_cast<float>(p[2]) -
               static_cast<float>(curve.table.numbers("y")[i]);
      }
    };
    Vector x{1, 1, 0};
    const Result result = fit(coarse, x, on_device());
    EXPECT_TRUE(result.converged()) << result;
    EXPECT_EQ(result.warning, "");
    EXPECT_LE(worst_relative_error(x, exact.x), 1e-4);
    EXPECT_LE(worst_relative_error(result.standard_errors, exact.result.standard_errors), 1e-3);
    EXPECT_LT(result.evaluations.values, 400);
  }
}

TEST_P(OnDevice, AFitsDifferencesStayWithinItsBounds) {
  Curve curve = decay();
  curve.lower = {-infinity, -infinity, 1};
  Residuals<double> guarded = curve.by_callbacks();
  guarded.evaluate = [inner = guarded.evaluate](In p, Out r) {
    EXPECT_GE(p[2], 1);
    inner(p, r);
  };
  Vector x{1, 1, 2};
  EXPECT_TRUE(fit(guarded, x, on_device()).converged());
  EXPECT_THAT(x, is_near(curve.fit_by(Route::formula, {1, 1, 2}, on_device()).x, 1e-7));
}

TEST_P(OnDevice, AFitHeedsTheLimitOnEvaluations) {
  const Curve curve = decay();
  const Solution whole = curve.fit_by(Route::formula, {1, 1, 0}, on_device());
  for (const Method method : {Method::lm, Method::gauss_newton, Method::lbfgs}) {
    for (const Index limit : {1, 5, 12, 30}) {
      Index calls = 0;
      Residuals<double> counted = curve.by_callbacks();
      counted.evaluate = [&calls, inner = counted.evaluate](In p, Out r) {
        ++calls;
        inner(p, r);
      };
      Vector x{1, 1, 0};
      const Result result =
          fit(counted, x, on_device({.method = method, .max_evaluations = limit}));
      EXPECT_EQ(result.status, Status::max_evaluations) << result;
      EXPECT_EQ(result.stopped_by, StoppingTest::max_evaluations);
      EXPECT_EQ(calls, limit);
      EXPECT_EQ(result.evaluations.values, limit);
      EXPECT_LE(result.relative_residual, 1);
      Vector r(12);
      counted.evaluate(x, r);
      EXPECT_NEAR(result.residual_norm, norm(r), 1e-14);
    }
  }
  const Solution cut = curve.fit_by(Route::batch, {1, 1, 0}, on_device({.max_evaluations = 4}));
  EXPECT_EQ(cut.result.status, Status::max_evaluations);
  EXPECT_THAT(cut.result.message, HasSubstr("limit of 4 evaluations"));
  EXPECT_THAT(
      cut.x,
      is_near(curve.fit_by(Route::formula, {1, 1, 0}, on_device({.max_evaluations = 4})).x, 1e-9));
  const Options enough = on_device({.max_evaluations = whole.result.evaluations.values + 1});
  EXPECT_TRUE(curve.fit_by(Route::batch, {1, 1, 0}, enough).result.converged());
  // A member that the kernel passes on gets only what is left.
  const Solution deferred =
      diffusion().fit_by(Route::batch, {0}, on_device({.max_evaluations = 6}));
  EXPECT_EQ(deferred.result.status, Status::max_evaluations);
  EXPECT_EQ(deferred.result.evaluations.values, 6);
}

TEST_P(OnDevice, AHigherLimitOnEvaluationsNeverGivesAMemberAWorsePoint) {
  // The product a*b leaves the rank short, so the kernel passes the member on.
  Curve curve = decay();
  curve.residual = "a*b*exp(-k*t)-y";
  curve.parameters = {"a", "b", "k"};
  double least = HUGE_VAL;
  for (Index limit = 2; limit < 60; limit += 3) {
    const auto [result, x] =
        curve.fit_by(Route::batch, {1, 2, 5}, on_device({.max_evaluations = limit}));
    Vector r(curve.rows());
    curve.by_callbacks().evaluate(x, r);
    EXPECT_NEAR(result.residual_norm, norm(r), 1e-9) << limit;
    EXPECT_LE(result.residual_norm, std::exchange(least, result.residual_norm) * (1 + 1e-9))
        << limit;
  }
}

TEST_P(OnDevice, ResidualsInFloatOnTimestampsAreNotSilentlyWrong) {
  const Residuals<double> line{.count = 30, .evaluate = [](In p, Out r) {
                                 for (Index i = 0; i < 30; ++i) {
                                   const double t = 1.7e9 + 124.1 * static_cast<double>(i);
                                   r[i] =
                                       static_cast<float>(p[0] * t + p[1]) -
                                       static_cast<float>(1e-3 * t - 1.69e6 + 0.01 * std::sin(i));
                                 }
                               }};
  for (const double slope : {0.85e-3, 1.15e-3}) {
    Vector x{slope, -1.9e6};
    const Result result = fit(line, x, on_device());
    EXPECT_TRUE(!result.converged() || !result.warning.empty() || std::abs(x[0] - 1e-3) < 1e-5)
        << result;
  }
}

TEST_P(OnDevice, ACancellationInsideSmallRowsDoesNotSpoilTheirDifferences) {
  // The solution falls by a factor of 200 at each node, and exp(u) - 1 loses the small items.
  constexpr Index size = 10;
  const Residuals<double> diode{.count = size, .evaluate = [](In u, Out r) {
                                  for (Index i = 0; i < size; ++i) {
                                    const double neighbours =
                                        (i > 0 ? u[i - 1] : 0) + (i + 1 < size ? u[i + 1] : 3);
                                    r[i] = 2 * u[i] - neighbours + 200 * (std::exp(u[i]) - 1);
                                  }
                                }};
  Vector u(size);
  const Result result = fit(diode, u, on_device());
  EXPECT_TRUE(result.converged()) << result;
  EXPECT_EQ(result.warning, "");
  EXPECT_LT(result.residual_norm, 1e-12);
  EXPECT_LT(result.evaluations.values, 1000);
}

TEST_P(OnDevice, TheProbesOfAFitHeedTheInterrupt) {
  // The second parameter has no effect, so the end is probed over all the powers of ten.
  Index calls = 0;
  Index calls_at_last_step = 0;
  const Residuals<double> residuals{.count = 2, .evaluate = [&calls](In p, Out r) {
                                      ++calls;
                                      r[0] = p[0] - 1;
                                      r[1] = p[0] - 2;
                                    }};
  Vector x{0, 1};
  Options options = on_device();
  options.observer = [&](const Iteration& /*state*/) { calls_at_last_step = calls; };
  fit(residuals, x, options);
  const Index limit = calls_at_last_step + 5;
  ASSERT_GT(calls, limit + 10);

  calls = 0;
  x = {0, 1};
  options.interrupt = [&] { return calls >= limit; };
  EXPECT_EQ(fit(residuals, x, options).status, Status::stopped);
  EXPECT_EQ(calls, limit);
  EXPECT_NEAR(x[0], 1.5, 1e-9);
}

}  // namespace
}  // namespace thalweg::test
