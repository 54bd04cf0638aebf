// Each failure of a fit names its cause, and its remedy leads to the answer.
#include "support/fits.hpp"

namespace thalweg::test {
namespace {

/// The data are exact for a = 8 and k = log 2.
Curve halving(std::string residual = "a*exp(-k*t) - y") {
  return {std::move(residual),
          {"a", "k"},
          {{{"t", {0, 1, 2, 3, 4}}, {"y", {8, 4, 2, 1, 0.5}}, {"s", {1, 1, 0, 1, 1}}}}};
}

void expect_halving(const Solution& solution) {
  EXPECT_TRUE(solution.result.converged()) << solution.result;
  EXPECT_THAT(solution.x, is_near({8, std::log(2)}, 1e-8));
}

/// Expects that the third row is blamed, alone and in a batch, and that the others fit without it.
void expect_third_row_blamed(Curve curve, const std::string& cause, const Options& options) {
  SCOPED_TRACE(curve.residual);
  const auto blames_it = testing::AllOf(HasSubstr("row 3 (counting from 1)"), HasSubstr(cause),
                                        testing::Not(HasSubstr("start")));
  EXPECT_THAT(error_of([&] { curve.fit_by(Route::formula, {1, 1}, options); }), blames_it);
  const Result member = curve.fit_by(Route::batch, {1, 1}, options).result;
  EXPECT_EQ(member.status, Status::non_finite);
  EXPECT_THAT(member.message, blames_it);
  const Result called = curve.fit_by(Route::differences, {1, 1}, options).result;
  EXPECT_EQ(called.status, Status::non_finite);
  EXPECT_THAT(called.message, HasSubstr("residual 3 (counting from 1)"));

  for (Column& column : curve.table.columns) {
    column.values.erase(column.values.begin() + 2);
  }
  expect_halving(curve.fit_by(Route::formula, {7, 0.6}, options));
}

TEST_P(OnDevice, BadDataAreReportedByTheirRowAndCause) {
  expect_third_row_blamed(halving("a*exp(-k*t)/s - y/s"), "s = 0", on_device());
  expect_third_row_blamed(halving("(a*exp(-k*t) - y)/(a*s)"), "by zero", on_device());
  expect_third_row_blamed(halving("log(a*s) - k*t - log(y)"), "logarithm of 0", on_device());
  expect_third_row_blamed(halving("a*exp(-k*t)*(2*s - 1)^(k/2) - y"), "raises -1", on_device());
  for (const double bad : {std::nan(""), HUGE_VAL}) {
    Curve curve = halving();
    curve.table.columns[1].values[2] = bad;
    expect_third_row_blamed(curve, std::isnan(bad) ? "column 'y' is nan" : "column 'y' is inf",
                            on_device());
  }
}

TEST(FitBatch, NamesTheBadRowOfACompiledModel) {
  const Vector y{1, 2, 3, std::nan(""), 5};
  const std::vector<Index> offsets{0, 2, 5};
  Vector x(2);
  const auto miss = [](const auto* p, const double* row) { return p[0] - row[0]; };
  const BatchResult result =
      fit_batch({.function = point_model<1>(miss, y), .offsets = offsets}, x);
  EXPECT_NEAR(x[0], 1.5, 1e-10);
  EXPECT_EQ(result[1].status, Status::non_finite);
  EXPECT_THAT(result[1].message, HasSubstr("member's row 2 of column 1"));
}

TEST_P(OnDevice, AStartOutsideTheDomainIsBlamedWithItsFirstRow) {
  const Curve curve = halving("log(a - t) - log(8 - t) + a*exp(-k*t) - y");
  for (const Route route : {Route::formula, Route::batch}) {
    const Solution solution = curve.fit_by(route, {2.5, 1}, on_device());
    EXPECT_EQ(solution.result.status, Status::non_finite);
    EXPECT_THAT(solution.result.message,
                testing::AllOf(HasSubstr("the start is outside"), HasSubstr("In row 4"),
                               HasSubstr("logarithm of -0.5")));
    EXPECT_THAT(solution.x, ElementsAre(2.5, 1));
    expect_halving(curve.fit_by(route, {5, 1}, on_device()));
  }
  const Result huge = halving().fit_by(Route::formula, {1, -100}, on_device()).result;
  EXPECT_EQ(huge.status, Status::non_finite);
  EXPECT_THAT(huge.message, HasSubstr("Start nearer to the data"));
  expect_halving(halving().fit_by(Route::formula, {1, -1}, on_device()));
}

TEST_P(OnDevice, AWrongJacobianIsNamedAndDifferencesTakeItsPlace) {
  const Curve curve = halving();
  for (const double factor : {-1.0, std::nan("")}) {
    Residuals<double> residuals = curve.by_callbacks();
    Vector slopes(10);
    residuals.jacobian = [&](In p) -> Matrix<double> {
      for (std::size_t t = 0; t < 5; ++t) {
        slopes[2 * t] = std::exp(-p[1] * static_cast<double>(t));
        slopes[2 * t + 1] = -factor * p[0] * static_cast<double>(t) * slopes[2 * t];
      }
      return Dense<double>{5, 2, slopes};
    };
    Vector x{7, 1};
    const Result result = fit(residuals, x, on_device());
    EXPECT_FALSE(result.converged());
    EXPECT_THAT(result.message, HasSubstr(factor < 0 ? "column 2" : "residual 1 by parameter 2"));
    EXPECT_THAT(result.message, HasSubstr("finite differences are used"));
  }
  expect_halving(curve.fit_by(Route::differences, {7, 1}, on_device()));
}

TEST_P(OnDevice, BoundsCureAPlateauAndAnEdgeOfTheDomain) {
  Curve falling{"a*(1 - exp(-k*t)) - y", {"a", "k"}, {{{"t", {1, 2, 3}}, {"y", {3, 2, 1}}}}};
  const Result flat = falling.fit_by(Route::formula, {1, 1}, on_device()).result;
  EXPECT_EQ(flat.status, Status::stagnated);
  EXPECT_THAT(flat.message, HasSubstr("plateau, where parameter 2 (k)"));
  falling.upper = {100};
  const Solution capped = falling.fit_by(Route::formula, {1, 1}, on_device());
  EXPECT_TRUE(capped.result.converged()) << capped.result;
  EXPECT_THAT(capped.x, is_near({2, 100}, 1e-7));

  Curve edge{"x + (x-1)^1.5 + y", {"x"}, {{{"y", {1, 2}}}}};
  const Result stuck = edge.fit_by(Route::formula, {3}, on_device()).result;
  EXPECT_EQ(stuck.status, Status::stagnated);
  EXPECT_THAT(stuck.message, HasSubstr("leave the domain"));
  edge.lower = {1};
  const Solution held = edge.fit_by(Route::formula, {3}, on_device());
  EXPECT_TRUE(held.result.converged()) << held.result;
  EXPECT_THAT(held.x, ElementsAre(1));
}

TEST_P(OnDevice, AKinkOrAnUnreachableToleranceIsNamed) {
  Curve kinked{"1 + max(3*(x-1), 1-x) + y", {"x"}, {{{"y", {0, 1}}}}};
  const Result stuck = kinked.fit_by(Route::formula, {3}, on_device()).result;
  EXPECT_EQ(stuck.status, Status::stagnated);
  EXPECT_THAT(stuck.message, HasSubstr("kink"));
  kinked.residual = "x + 2*sqrt((x-1)^2 + 1e-8) + y";
  const Solution smooth = kinked.fit_by(Route::formula, {3}, on_device());
  EXPECT_TRUE(smooth.result.converged()) << smooth.result;
  EXPECT_NEAR(smooth.x[0], 1, 1e-4);

  const Curve noisy = halving("a*exp(-k*t) - y + s/7");
  const Result strict = noisy.fit_by(Route::formula, {7, 1}, on_device({.rtol = 1e-30})).result;
  EXPECT_EQ(strict.status, Status::stagnated);
  EXPECT_THAT(strict.message, HasSubstr("give none"));
  EXPECT_TRUE(noisy.fit_by(Route::formula, {7, 1}, on_device()).result.converged());
}

TEST_P(OnDevice, ParametersThatRoundingBlursGetAWarningUntilTheDataAreCentred) {
  const auto fit_line = [](double origin) {
    const Table table{{{"t", {origin, origin + 1, origin + 2}}, {"y", {1, 3, 5}}}};
    std::vector<float> x{1, 1};
    const Result result =
        fit(Residuals<float>{.model = Model("y = m*t + c", table, {"m", "c"})}, x, on_device());
    return Solution{result, converted<double>(x)};
  };
  EXPECT_THAT(fit_line(2e5).result.warning, HasSubstr("Centre data"));
  EXPECT_EQ(fit_line(0).result.warning, "");
  EXPECT_THAT(fit_line(0).x, is_near({2, 1}, 1e-5));
}

TEST_P(OnDevice, AFitThatRunsOffAlongAValleyIsNotSilent) {
  // With a negative rate, the best fit to a decay is the straight line that k = 0 approaches.
  const Curve curve{"a*exp(-k*t) + c - y", {"a", "k", "c"}, halving().table};
  const Solution lost = curve.fit_by(Route::formula, {-2e5, -1e-5, 2e5 + 6.7}, on_device());
  EXPECT_TRUE(!lost.result.converged() || !lost.result.warning.empty() ||
              std::abs(lost.x[0] - 8) < 1e-6)
      << lost.result;
  EXPECT_THAT(curve.fit_by(Route::formula, {5, 1, 1}, on_device()).x,
              is_near({8, std::log(2), 0}, 1e-8));
}

}  // namespace
}  // namespace thalweg::test
