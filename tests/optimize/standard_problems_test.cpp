// The problems of More, Garbow and Hillstrom, "Testing unconstrained optimization software" (1981),
// from their standard starts, against the minima given there.
#include <fmt/format.h>

#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

using fmt::format;
using Texts = std::vector<std::string>;

/// The sum of the squares of the residuals, in x1, x2, and so on.
struct Standard {
  std::string name;
  Texts residuals;
  Vector start;
  /// The global minimum, and any local one that the paper lists.
  Vector minima{0};
};

/// term(1), ..., term(count).
template <class Term>
Texts series(int count, const Term& term) {
  Texts terms;
  for (int i = 1; i <= count; ++i) {
    terms.push_back(term(i));
  }
  return terms;
}

template <class Term>
std::string sum(int count, const Term& term) {
  return format("({})", fmt::join(series(count, term), " + "));
}

Texts joined(Texts first, const Texts& second) {
  first.insert(first.end(), second.begin(), second.end());
  return first;
}

/// x_i, and 0 beyond either end.
std::string item(int i, int size) { return i < 1 || i > size ? "0" : format("x{}", i); }

template <class Item>
Vector tabulate(int size, const Item& value) {
  Vector items;
  for (int i = 1; i <= size; ++i) {
    items.push_back(value(i));
  }
  return items;
}

std::vector<Standard> small_problems() {
  return {{"Rosenbrock", {"10*(x2-x1^2)", "1-x1"}, {-1.2, 1}},
          {"Freudenstein and Roth",
           {"-13+x1+((5-x2)*x2-2)*x2", "-29+x1+((x2+1)*x2-14)*x2"},
           {0.5, -2},
           {0, 48.9842}},
          {"Powell badly scaled", {"1e4*x1*x2-1", "exp(-x1)+exp(-x2)-1.0001"}, {0, 1}},
          {"Brown badly scaled", {"x1-1e6", "x2-2e-6", "x1*x2-2"}, {1, 1}},
          {"Beale", {"1.5-x1*(1-x2)", "2.25-x1*(1-x2^2)", "2.625-x1*(1-x2^3)"}, {1, 1}},
          {"Jennrich and Sampson",
           series(10, [](int i) { return format("2+2*{0}-exp({0}*x1)-exp({0}*x2)", i); }),
           {0.3, 0.4},
           {124.362}},
          {"Helical valley",
           {"10*(x3-10*(atan(x2/x1)/(2*pi)+0.5*(x1<0)))", "10*(sqrt(x1^2+x2^2)-1)", "x3"},
           {-1, 0, 0}},
          {"Gulf",
           series(99,
                  [](int i) {
                    return format("exp(-abs(25+(-50*log({0}))^(2/3)-x2)^x3/x1)-{0}", i / 100.0);
                  }),
           {5, 2.5, 0.15}},
          {"Box",
           series(10,
                  [](int i) {
                    return format("exp(-{0}*x1)-exp(-{0}*x2)-x3*(exp(-{0})-exp(-10*{0}))",
                                  i / 10.0);
                  }),
           {0, 10, 20}},
          {"Powell singular",
           {"x1+10*x2", "sqrt(5)*(x3-x4)", "(x2-2*x3)^2", "sqrt(10)*(x1-x4)^2"},
           {3, -1, 0, 1}},
          {"Wood",
           {"10*(x2-x1^2)", "1-x1", "sqrt(90)*(x4-x3^2)", "1-x3", "sqrt(10)*(x2+x4-2)",
            "(x2-x4)/sqrt(10)"},
           {-3, -1, -3, -1}},
          {"Brown and Dennis",
           series(20,
                  [](int i) {
                    return format("(x1+{0}*x2-exp({0}))^2+(x3+x4*sin({0})-cos({0}))^2", i / 5.0);
                  }),
           {25, 5, -5, -1},
           {85822.2}},
          {"Biggs EXP6",
           series(13,
                  [](int i) {
                    return format(
                        "x3*exp(-{0}*x1)-x4*exp(-{0}*x2)+x6*exp(-{0}*x5)"
                        "-exp(-{0})+5*exp(-10*{0})-3*exp(-4*{0})",
                        i / 10.0);
                  }),
           {1, 2, 1, 1, 1, 1},
           {0, 5.65565e-3}}};
}

std::vector<Standard> fitting_problems() {
  const Vector bard{.14, .18, .22, .25, .29, .32, .35, .39, .37, .58, .73, .96, 1.34, 2.10, 4.39};
  const Vector gaussian{.0009, .0044, .0175, .0540, .1295, .2420, .3521, .3989};
  const Vector meyer{34780, 28610, 23650, 19630, 16370, 13720, 11540, 9744,
                     8261,  7030,  6005,  5147,  4427,  3820,  3307,  2872};
  const Vector kowalik{.1957, .1947, .1735, .16, .0844, .0627, .0456, .0342, .0323, .0235, .0246};
  const Vector kowalik_u{4, 2, 1, .5, .25, .167, .125, .1, .0833, .0714, .0625};
  const Vector osborne{.844, .908, .932, .936, .925, .908, .881, .850, .818, .784, .751,
                       .718, .685, .658, .628, .603, .580, .558, .538, .522, .506, .490,
                       .478, .467, .457, .448, .438, .431, .424, .420, .414, .411, .406};
  const auto bard_term = [&](int i) {
    return format("{}-x1-{}/({}*x2+{}*x3)", bard[i - 1], i, 16 - i, std::min(i, 16 - i));
  };
  const auto gaussian_term = [&](int i) {
    return format("x1*exp(-x2*({}-x3)^2/2)-{}", (8 - i) / 2.0, gaussian[7 - std::abs(8 - i)]);
  };
  const auto meyer_term = [&](int i) {
    return format("x1*exp(x2/({}+x3))-{}", 45 + 5 * i, meyer[i - 1]);
  };
  const auto kowalik_term = [&](int i) {
    return format("{0}-x1*({1}^2+{1}*x2)/({1}^2+{1}*x3+x4)", kowalik[i - 1], kowalik_u[i - 1]);
  };
  const auto osborne_term = [&](int i) {
    return format("{0}-x1-x2*exp(-{1}*x4)-x3*exp(-{1}*x5)", osborne[i - 1], 10 * (i - 1));
  };
  return {{"Bard", series(15, bard_term), {1, 1, 1}, {8.21487e-3}},
          {"Gaussian", series(15, gaussian_term), {0.4, 1, 0}, {1.12793e-8}},
          {"Meyer", series(16, meyer_term), {0.02, 4000, 250}, {87.9458}},
          {"Kowalik and Osborne", series(11, kowalik_term), {.25, .39, .415, .39}, {3.07505e-4}},
          {"Osborne 1", series(33, osborne_term), {0.5, 1.5, -1, 0.01, 0.02}, {5.46489e-5}}};
}

std::vector<Standard> scalable_problems() {
  constexpr int n = 10;
  const auto x = [](int i) { return item(i, n); };
  const auto watson_term = [&](int i) {
    const double t = i / 29.0;
    return format("{}-{}^2-1",
                  sum(6, [&](int j) { return format("{}*x{}*{}^{}", j - 1, j, t, j - 2); }),
                  sum(6, [&](int j) { return format("x{}*{}^{}", j, t, j - 1); }));
  };
  const std::string weighted = sum(n, [](int j) { return format("{0}*(x{0}-1)", j); });
  const auto boundary_term = [&](int i) {
    return format("2*{0}-{1}-{2}+({0}+{3}/11+1)^3/242", x(i), x(i - 1), x(i + 1), i);
  };
  const auto broyden_term = [&](int i) {
    return format("(3-2*{0})*{0}-{1}-2*{2}+1", x(i), x(i - 1), x(i + 1));
  };
  const auto linear_term = [&](int i) { return format("{}-{}/10-1", x(i), sum(n, x)); };
  return {{"Watson", joined(series(29, watson_term), {"x1", "x2-x1^2-1"}), Vector(6), {2.28767e-3}},
          {"Penalty I",
           joined(series(n, [](int i) { return format("sqrt(1e-5)*(x{}-1)", i); }),
                  {sum(n, [](int j) { return format("x{}^2", j); }) + "-0.25"}),
           tabulate(n, [](int i) { return i; }),
           {7.08765e-5}},
          {"Variably dimensioned",
           joined(series(n, [](int i) { return format("x{}-1", i); }), {weighted, weighted + "^2"}),
           tabulate(n, [](int i) { return 1 - i / 10.0; })},
          {"Discrete boundary value", series(n, boundary_term),
           tabulate(n, [](int i) { return i / 11.0 * (i / 11.0 - 1); })},
          {"Broyden tridiagonal", series(n, broyden_term), Vector(n, -1)},
          {"Linear, full rank", series(2 * n, linear_term), Vector(n, 1), {10}}};
}

void expect_known_minima(const std::vector<Standard>& problems, const Options& options) {
  for (const Standard& problem : problems) {
    SCOPED_TRACE(problem.name);
    const int size = static_cast<int>(problem.start.size());
    const Formula formula(format("({})^2", fmt::join(problem.residuals, ")^2 + (")),
                          series(size, [&](int i) { return item(i, size); }));
    const Result result =
        minimize_from<double>({.formula = formula}, problem.start, options).result;
    EXPECT_EQ(result.status, Status::converged) << result;
    const auto is_reached = [&](double minimum) {
      return std::abs(result.objective - minimum) <= 1e-5 * minimum + 1e-14;
    };
    EXPECT_TRUE(std::ranges::any_of(problem.minima, is_reached)) << result;
  }
}

TEST(StandardProblems, AllReachTheirKnownMinimaWithDefaultOptions) {
  for (const auto& problems : {small_problems(), fitting_problems(), scalable_problems()}) {
    expect_known_minima(problems, {});
  }
}

TEST(StandardProblems, DampedNewtonReachesThemToo) {
  for (const auto& problems : {small_problems(), fitting_problems(), scalable_problems()}) {
    expect_known_minima(problems, {.method = Method::newton});
  }
}

TEST_P(OnDevice, TheFirstStandardProblemsReachTheirKnownMinima) {
  std::vector<Standard> problems = small_problems();
  problems.resize(7);
  expect_known_minima(problems, on_device());
}

}  // namespace
}  // namespace thalweg::test
