// Seeded fits in random units and with shifted origins, alone and in batches.
//
// Each answer is known by construction. In long double, the data are the model at the answer plus
// noise that is orthogonal to the Jacobian there, which comes from complex steps.
#include <complex>

#include "support/fits.hpp"
#include "support/rescaling.hpp"

namespace thalweg::test {
namespace {

using Wide = long double;
using WideVector = std::vector<Wide>;
using Complex = std::complex<Wide>;
using Random = std::mt19937_64;

/// A parameter's value, and the powers of the units of y and of t that make its unit.
struct Parameter {
  std::string name;
  double value;
  int of_y;
  int of_t;
  /// Whether it moves with the origin of t.
  bool is_location = false;
};

struct Family {
  std::string formula;
  std::vector<Parameter> parameters;
  Complex (*value)(const Complex* p, Wide t);
};

const std::vector<Family>& families() {
  static const std::vector<Family> all{
      {"a*exp(-k*t) + c",
       {{"a", 3, 1, 0}, {"k", 0.4, 0, -1}, {"c", 0.5, 1, 0}},
       [](const Complex* p, Wide t) { return p[0] * exp(-p[1] * t) + p[2]; }},
      {"a*(1 - exp(-t/T))",
       {{"a", 3, 1, 0}, {"T", 3, 0, 1}},
       [](const Complex* p, Wide t) { return p[0] * (1.0L - exp(-t / p[1])); }},
      {"a*t/(K + t)",
       {{"a", 3, 1, 0}, {"K", 2, 0, 1}},
       [](const Complex* p, Wide t) { return p[0] * t / (p[1] + t); }},
      {"a*exp(-((t-m)/w)^2) + c",
       {{"a", 3, 1, 0}, {"m", 5, 0, 1, true}, {"w", 2, 0, 1}, {"c", 0.5, 1, 0}},
       [](const Complex* p, Wide t) {
         return p[0] * exp(-(t - p[1]) * (t - p[1]) / (p[2] * p[2])) + p[3];
       }},
      {"a/(1 + exp((m-t)/w))",
       {{"a", 3, 1, 0}, {"m", 5, 0, 1, true}, {"w", 1.2, 0, 1}},
       [](const Complex* p, Wide t) { return p[0] / (1.0L + exp((p[1] - t) / p[2])); }},
      {"a/(1 + (t/e)^h)",
       {{"a", 3, 1, 0}, {"e", 3, 0, 1}, {"h", 0.8, 0, 0}},
       [](const Complex* p, Wide t) { return t > 0 ? p[0] / (1.0L + pow(t / p[1], p[2])) : p[0]; }},
      {"sqrt(D*t) + c",
       {{"D", 3, 2, -1}, {"c", 2, 1, 0}},
       [](const Complex* p, Wide t) { return sqrt(p[0] * t) + p[1]; }},
      {"b*(t - m)", {{"b", 3, 1, -1}, {"m", 2, 0, 1, true}}, [](const Complex* p, Wide t) {
         return p[0] * (t - p[1]);
       }}};
  return all;
}

constexpr int points = 11;

double uniform(Random& random, double low, double high) {
  return std::uniform_real_distribution(low, high)(random);
}

/// Removes from `v` its part along each of the orthogonal vectors of `basis`.
void orthogonalize(WideVector& v, const std::vector<WideVector>& basis) {
  for (const WideVector& other : basis) {
    const Wide share = std::inner_product(v.begin(), v.end(), other.begin(), Wide{0}) /
                       std::inner_product(other.begin(), other.end(), other.begin(), Wide{0});
    std::ranges::transform(v, other, v.begin(), [=](Wide a, Wide b) { return a - share * b; });
  }
}

/// Returns data at t = 0..10 that `answer` fits best with these weights.
WideVector data_for(const Family& family, const Vector& answer, const Vector& weights, double noise,
                    Random& random) {
  constexpr Wide step = 1e-40L;
  std::vector<Complex> p(answer.begin(), answer.end());
  std::vector<WideVector> basis;
  for (Complex& item : p) {
    item.imag(step);
    WideVector column;
    for (int t = 0; t < points; ++t) {
      column.push_back(weights[t] * family.value(p.data(), t).imag() / step);
    }
    item.imag(0);
    orthogonalize(column, basis);
    basis.push_back(column);
  }
  WideVector y(points);
  std::ranges::generate(y, [&] { return noise * uniform(random, -1, 1); });
  orthogonalize(y, basis);
  for (int t = 0; t < points; ++t) {
    y[t] = y[t] / weights[t] + family.value(p.data(), t).real();
  }
  return y;
}

/// A fit in random units, with what converts its parameters back.
struct Case {
  /// The units span `decades` each way, and the origin of t is up to 10^`shift_decades` away.
  Case(int seed, double decades, double shift_decades) {
    Random random(seed);
    const Family& family = families()[seed % families().size()];
    const double y_unit = random_unit(random, decades);
    const double t_unit = random_unit(random, decades);
    const double residual_unit = random_unit(random, decades);
    const bool can_shift = std::ranges::any_of(family.parameters, &Parameter::is_location);
    const double shift = can_shift ? std::pow(10, uniform(random, -1, shift_decades)) : 0;
    for (const Parameter& parameter : family.parameters) {
      curve.parameters.push_back(parameter.name);
      answer.push_back(parameter.value * uniform(random, 0.8, 1.25));
      units.push_back(std::pow(y_unit, parameter.of_y) * std::pow(t_unit, parameter.of_t));
      origins.push_back(parameter.is_location ? shift : 0);
      const double guess = parameter.is_location
                               ? answer.back() + uniform(random, -0.5, 0.5)
                               : answer.back() * std::exp2(uniform(random, -1, 1));
      start.push_back((guess + origins.back()) * units.back());
    }
    Vector weights(points);
    std::ranges::generate(weights, [&] { return random_unit(random, 0.5); });
    const double noise = std::array{0.0, 1e-6, 1e-2}[random() % 3];
    const WideVector y = data_for(family, answer, weights, noise, random);
    curve.residual = "u*(" + family.formula + " - y)";
    curve.table = {{{"t", {}}, {"y", {}}, {"u", {}}}};
    for (int t = 0; t < points; ++t) {
      curve.table.columns[0].values.push_back(static_cast<double>((t + Wide{shift}) * t_unit));
      curve.table.columns[1].values.push_back(static_cast<double>(y[t] * y_unit));
      curve.table.columns[2].values.push_back(weights[t] * residual_unit);
    }
  }

  double error_of(Vector x) const {
    for (std::size_t j = 0; j < x.size(); ++j) {
      // A peak's width enters by its square.
      x[j] = x[j] / units[j] - origins[j];
      x[j] = curve.parameters.size() == 4 && j == 2 ? std::abs(x[j]) : x[j];
    }
    return worst_relative_error(x, answer);
  }

  Curve curve;
  Vector start;
  Vector answer;
  Vector units;
  Vector origins;
};

std::string name_of(int seed) { return "case " + std::to_string(seed); }

/// Tallies solve(case) over cases in double precision, where a shift of 10^12 leaves four digits.
template <class Solve>
void expect_right_in_any_units(int cases, const Solve& solve) {
  Tally tally;
  for (int seed = 0; seed < cases; ++seed) {
    Case one(seed, 15, 12);
    const Solution solution = solve(one, seed / static_cast<int>(families().size()));
    tally.add(solution.result, one.error_of(solution.x), true, name_of(seed));
  }
  tally.expect_nearly_all_right();
}

TEST_P(OnDevice, FitsAreRightInAnyUnitsFromEverySource) {
  expect_right_in_any_units(property_cases(GetParam(), 320), [](Case& one, int round) {
    const std::array routes{Route::formula, Route::differences, Route::sparse};
    one.curve.lower = round % 2 == 0 ? Vector{} : Vector{0};
    return one.curve.fit_by(routes[round % 3], one.start, on_device());
  });
}

TEST_P(OnDevice, FitsAreRightInAnyUnitsByOtherMethods) {
  expect_right_in_any_units(property_cases(GetParam(), 160), [](const Case& one, int round) {
    const Method method = round % 2 == 0 ? Method::gauss_newton : Method::lbfgs;
    return one.curve.fit_by(Route::formula, one.start, on_device({.method = method}));
  });
}

TEST_P(OnDevice, FitsInFloatAreRightInAnyUnitsThatFloatHolds) {
  Tally tally;
  for (int seed = 0; seed < property_cases(GetParam(), 160); ++seed) {
    const Case one(seed, 7, 2);
    std::vector<float> x = converted<float>(one.start);
    const Model model(one.curve.residual, one.curve.table, one.curve.parameters);
    const Result result = fit(Residuals<float>{.model = model}, x, on_device());
    tally.add(result, one.error_of(converted<double>(x)), true, name_of(seed));
  }
  tally.expect_nearly_all_right();
}

TEST_P(OnDevice, BatchedFitsAreRightWithEachMemberInItsOwnUnits) {
  const int cases = property_cases(GetParam(), 800);
  const auto kinds = static_cast<int>(families().size());
  Tally tally;
  for (int kind = 0; kind < std::min(kinds, cases); ++kind) {
    std::vector<Case> members;
    Table table{{{"t", {}}, {"y", {}}, {"u", {}}}};
    std::vector<Index> offsets{0};
    Vector x;
    for (int seed = kind; seed < cases; seed += kinds) {
      const Case& one = members.emplace_back(seed, 15, 12);
      for (Column& column : table.columns) {
        std::ranges::copy(one.curve.table.numbers(column.name), std::back_inserter(column.values));
      }
      offsets.push_back(offsets.back() + points);
      x.insert(x.end(), one.start.begin(), one.start.end());
    }
    const Curve& curve = members[0].curve;
    const BatchResult result =
        fit_batch({.model = Model(curve.residual, table, curve.parameters), .offsets = offsets}, x,
                  on_device());
    const Index size = std::ssize(curve.parameters);
    for (int k = 0; k < std::ssize(members); ++k) {
      const Vector own(x.begin() + k * size, x.begin() + (k + 1) * size);
      tally.add(result[k], members[k].error_of(own), true, name_of(kind + k * kinds));
    }
  }
  tally.expect_nearly_all_right();
}

}  // namespace
}  // namespace thalweg::test
