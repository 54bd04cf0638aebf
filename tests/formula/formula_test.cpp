// Formulas: their grammar, their errors and their derivatives.
#include <numbers>

#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

double value_at(std::string_view text, double x) { return Formula(text, {"x"}).value(Vector{x}); }

TEST(Formulas, FollowTheUsualPrecedence) {
  const std::vector<std::pair<std::string, double>> cases{
      {"1 + 2*x", 7},      {"x - 1 - 1", 1}, {"12/x/2", 2},    {"-x^2", -9},
      {"2^x^2", 512},      {"2**x**2", 512}, {"2^-x", 0.125},  {"2*-x", -6},
      {"(1 + x)*[x]", 12}, {"- -x", 3},      {"+x", 3},        {".5e1 + 1.", 6},
      {"1E-1*x*10", 3},    {"x > 1 + 1", 1}, {"x <= 2", 0},    {"x >= 3", 1},
      {"\tx\n*x ", 9},     {"min(x, 2)", 2}, {"max(x, 2)", 3}, {"if(x < 3, 1, 2)", 2},
      {"sign(-x)", -1},    {"(-x)^3", -27},  {"(-x)^5", -243}, {"pi", std::numbers::pi}};
  for (const auto& [text, expected] : cases) {
    EXPECT_DOUBLE_EQ(value_at(text, 3), expected) << text;
  }
  EXPECT_THAT(Formula("b*a_1 + e + b").variables(), ElementsAre("b", "a_1", "e"));
}

TEST(Formulas, ErrorsPointAtTheColumn) {
  EXPECT_EQ(error_of([] { Formula("x^2 + * y"); }),
            "column 7 of the formula: expected a number, a name or '(', not '*'\n"
            "  x^2 + * y\n"
            "        ^");
  const std::vector<std::pair<std::string, std::string>> cases{
      {"", "column 1 of the formula: it ends"},
      {"x +", "column 4 of the formula: it ends"},
      {"2x", "column 2 of the formula: expected an operator, not 'x'; write a product with *"},
      {"x (x+1)", "column 3 of the formula: expected an operator, not '('; write a product"},
      {"1 + (x", "column 5 of the formula: this bracket is never closed"},
      {"(x]", "column 3 of the formula: expected an operator or ')', not ']'"},
      {"x)", "column 2"},
      {"x + foo(x)", "column 5 of the formula: unknown function 'foo'; the functions are abs,"},
      {"x + y", "column 5 of the formula: unknown name 'y'; the variables are x"},
      {"sin x", "column 1 of the formula: the function 'sin' needs its arguments in brackets"},
      {"1 + pow(x)", "column 5 of the formula: pow takes 2 arguments, not 1"},
      {"1.2.3", "'1.2.3' is not a number"},
      {"1e999", "'1e999' is not a number within the range"},
      {"1 < x < 2", "column 7"},
      {"x \u2212 1", "column 3 of the formula: this character is not plain ASCII"},
      {std::string("x\0", 2), "column 2"},
      {std::string(100000, '(') + "x", "nested more than 500 deep"},
      {std::string(100000, '-') + "x", "nested more than 500 deep"},
      {std::string(2000000, '1'), "may have at most 1048576"}};
  for (const auto& [text, words] : cases) {
    EXPECT_THAT(error_of([&text] { value_at(text, 1); }), HasSubstr(words));
  }
  EXPECT_THAT(error_of([] { Formula("x", {"x", "x"}); }), HasSubstr("'x' is named twice"));
  EXPECT_THAT(error_of([] { Formula("x", {"2x"}); }), HasSubstr("cannot name a variable"));
  EXPECT_THAT(error_of([] { Formula("x").value(Vector{1, 2}); }), HasSubstr("was given 2 values"));
}

TEST(Formulas, ALongSumIsCompiledAndDifferentiated) {
  std::string text = "0";
  for (int k = 1; k <= 20000; ++k) {
    text += "+(x-" + std::to_string(k) + ")^2";
  }
  EXPECT_THAT(Formula(text).gradient(Vector{0}), ElementsAre(-20000.0 * 20001));
}

/// A formula in x and y, and the same in C++.
struct Twin {
  std::string_view text;
  Objective<double> by_duals;
  std::function<double(In)> plain;
};

std::vector<Twin> twins() {
  const auto twin = [](std::string_view text, auto function) {
    const auto of_span = [function](auto v) { return function(v[0], v[1]); };
    return Twin{text, autodiff(of_span), of_span};
  };
  using namespace std;
  return {
      twin("x*y - x/y + -x + 2/x - (3-y)",
           [](auto x, auto y) { return x * y - x / y + -x + 2 / x - (3 - y); }),
      twin("sqrt(x*y) + cbrt(x-y) + abs(x-y)^3 + sqrt(x^2+y^2)",
           [](auto x, auto y) {
             return sqrt(x * y) + cbrt(x - y) + pow(abs(x - y), 3) + hypot(x, y);
           }),
      twin("x^y + 2^x*y^2.5 + (x-y)^5 + pow(y, -2)",
           [](auto x, auto y) {
             return pow(x, y) + pow(2, x) * pow(y, 2.5) + pow(x - y, 5) + pow(y, -2);
           }),
      twin("exp(x*y) + expm1(x)*log(y) + log1p(x*y) + log2(x)*log10(y) + erf(x*y)",
           [](auto x, auto y) {
             return exp(x * y) + expm1(x) * log(y) + log1p(x * y) + log2(x) * log10(y) + erf(x * y);
           }),
      twin("sin(x*y) + cos(x)*tan(y) + asin(x*y) + acos(x)*atan(y) + atan2(x, -y)",
           [](auto x, auto y) {
             return sin(x * y) + cos(x) * tan(y) + asin(x * y) + acos(x) * atan(y) + atan2(x, -y);
           }),
      twin("sinh(x*y) + cosh(x)*tanh(y) + min(x, y)^2*max(x, y)", [](auto x, auto y) {
        return sinh(x * y) + cosh(x) * tanh(y) + fmin(x, y) * fmin(x, y) * fmax(x, y);
      })};
}

TEST(Derivatives, OfFormulasAndOfDualsMatchDifferencesOfTheStandardLibrary) {
  constexpr double h = 1e-4;
  const Vector at{0.3, 0.8};
  const Vector v{0.6, -1.1};
  for (const Twin& twin : twins()) {
    SCOPED_TRACE(twin.text);
    const auto f = [&](int i, double step, double along_v) {
      Vector x{at[0] + along_v * v[0], at[1] + along_v * v[1]};
      x[i] += step;
      return twin.plain(x);
    };
    const Formula formula(twin.text, {"x", "y"});
    Vector gradient(2);
    Vector product(2);
    EXPECT_NEAR(formula.value(at), twin.plain(at), 1e-14);
    EXPECT_NEAR(twin.by_duals.value_and_gradient(at, gradient), twin.plain(at), 1e-14);
    twin.by_duals.hessian_product(at, v, product);
    for (int i = 0; i < 2; ++i) {
      EXPECT_NEAR(gradient[i], (f(i, h, 0) - f(i, -h, 0)) / (2 * h), 1e-5);
      EXPECT_NEAR(product[i], (f(i, h, h) - f(i, -h, h) - f(i, h, -h) + f(i, -h, -h)) / (4 * h * h),
                  1e-4);
    }
    EXPECT_THAT(formula.gradient(at), is_near(gradient, 1e-13));
    EXPECT_THAT(formula.hessian_product(at, v), is_near(product, 1e-12));
  }
}

TEST(Derivatives, IgnoreABranchThatIsNotTakenAndHoldAtZero) {
  const Formula branched("if(x > 0, sqrt(x)*log(x), x^3)");
  EXPECT_THAT(branched.gradient(Vector{-2}), ElementsAre(12));
  EXPECT_THAT(branched.hessian_product(Vector{-2}, Vector{1}), ElementsAre(-12));
  EXPECT_THAT(Formula("x^y").gradient(Vector{0, 2}), ElementsAre(0, 0));
  EXPECT_THAT(Formula("x^6 + x^2 + x^1 + x^0").hessian_product(Vector{0}, Vector{1}),
              ElementsAre(2));
  EXPECT_TRUE(std::isnan(value_at("max(log(x), 1)", -1)));
}

TEST_P(OnDevice, DerivativesAreRightWhereZeroMeetsInfinity) {
  // Each is taken at (x, y, t) = (2, 0.5, 0), where t stands for a datum.
  const auto expect_slopes = [](std::string_view text, auto function, const Vector& expected) {
    SCOPED_TRACE(text);
    const Formula formula(text, {"x", "y", "t"});
    const Vector by_formula = formula.gradient(Vector{2, 0.5, 0});
    EXPECT_THAT(Vector(by_formula.begin(), by_formula.end() - 1), is_near(expected, 1e-15));

    Vector by_duals(2);
    autodiff([&](auto v) {
      return function(v[0], v[1], 0.0);
    }).value_and_gradient(Vector{2, 0.5}, by_duals);
    EXPECT_THAT(by_duals, is_near(expected, 1e-15));

    // With the residual 1 + f, the gradient of a fit is (1 + f) times that of f.
    const Model model("1 + 0*x*y + " + std::string(text), {{{"t", {0}}}}, {"x", "y"});
    Vector x{2, 0.5};
    const Result result = fit({.model = model}, x, on_device({.max_iterations = 0}));
    EXPECT_NEAR(result.gradient_norm, result.residual_norm * norm(expected), 1e-14);
  };
  using namespace std;
  // clang-format off
  expect_slopes("x + sqrt(4*y*t)", [](auto x, auto y, double t) { return x + sqrt(4 * y * t); }, {1, 0});
  expect_slopes("x/(1+(t/x)^y)", [](auto x, auto y, double t) { return x / (1 + pow(t / x, y)); }, {1, 0});
  expect_slopes("y + x/(1+(x/t)^y)", [](auto x, auto y, double t) { return y + x / (1 + pow(x / t, y)); }, {0, 1});
  expect_slopes("x + exp(y*log(t/x))", [](auto x, auto y, double t) { return x + exp(y * log(t / x)); }, {1, 0});
  expect_slopes("y + cbrt(x - x*exp(-y*t))", [](auto x, auto y, double t) { return y + cbrt(x - x * exp(-y * t)); }, {0, 1});
  expect_slopes("y + sqrt(log((x+t)/x))", [](auto x, auto y, double t) { return y + sqrt(log((x + t) / x)); }, {0, 1});
  expect_slopes("x*erf(1/sqrt(y*t))", [](auto x, auto y, double t) { return x * erf(1 / sqrt(y * t)); }, {1, 0});
  expect_slopes("x + acos(exp(-y*t))", [](auto x, auto y, double t) { return x + acos(exp(-y * t)); }, {1, 0});
  expect_slopes("y + x/(1+exp(2000*y+t))", [](auto x, auto y, double t) { return y + x / (1 + exp(2000 * y + t)); }, {0, 1});
  expect_slopes("y + t*sqrt(x-2)", [](auto x, auto y, double t) { return y + t * sqrt(x - 2); }, {0, 1});
  // clang-format on
}

TEST(Derivatives, AreInfiniteOnlyWhereTheSlopeIs) {
  EXPECT_THAT(Formula("x*sqrt(x) + x").gradient(Vector{0}), ElementsAre(1));
  EXPECT_THAT(Formula("sqrt(x^2 + y^2)").gradient(Vector{0, 0}), ElementsAre(0, 0));
  EXPECT_THAT(Formula("x^2 + sqrt(x*0) + (0/x)^y").hessian_product(Vector{2, 0.5}, Vector{1, 1}),
              ElementsAre(2, 0));
  EXPECT_THAT(Formula("sqrt(x) + y").gradient(Vector{0, 0}), ElementsAre(HUGE_VAL, 1));
  Vector gradient(2);
  autodiff([](auto v) {
    return v[0] * sqrt(v[0]) + v[0] + hypot(v[0], v[1]);
  }).value_and_gradient(Vector{0, 0}, gradient);
  EXPECT_THAT(gradient, ElementsAre(1, 0));
}

TEST_P(OnDevice, EveryFunctionOfAFormulaIsEvaluatedWhereTheVectorsAre) {
  for (const Twin& twin : twins()) {
    SCOPED_TRACE(twin.text);
    const Vector at{0.3, 0.8};
    Vector gradient(2);
    twin.by_duals.value_and_gradient(at, gradient);
    const Result result = minimize_text(twin.text, at, on_device({.max_iterations = 0})).result;
    EXPECT_NEAR(result.objective, twin.plain(at), 1e-13);
    EXPECT_NEAR(result.gradient_norm, norm(gradient), 1e-12);
  }
}

}  // namespace
}  // namespace thalweg::test
