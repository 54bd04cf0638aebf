// Seeded fits in random units, with shifted origins and with weighted rows, alone and in batches.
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

/// A basis for the columns of the weighted Jacobian, in which each has a row to itself. It comes
/// from Gauss-Jordan elimination, which never mixes rows, and so is accurate whatever their weights
/// are.
struct Basis {
  Basis(const Family& family, const Vector& x, const Vector& weights) {
    constexpr Wide step = 1e-40L;
    std::vector<Complex> p(x.begin(), x.end());
    for (Complex& item : p) {
      item.imag(step);
      WideVector& column = columns.emplace_back();
      for (int t = 0; t < points; ++t) {
        column.push_back(weights[t] * family.value(p.data(), t).imag() / step);
      }
      item.imag(0);
    }
    for (WideVector& column : columns) {
      const Index pivot = pivots.emplace_back(
          std::ranges::max_element(column, {}, [](Wide item) { return std::abs(item); }) -
          column.begin());
      for (WideVector& other : columns) {
        if (&other != &column) {
          const Wide share = other[pivot] / column[pivot];
          std::ranges::transform(other, column, other.begin(),
                                 [=](Wide a, Wide b) { return a - share * b; });
          other[pivot] = 0;
        }
      }
    }
  }

  /// Returns what must be taken from row pivots[k] of `v` to make it orthogonal to column k.
  Wide excess(const WideVector& v, std::size_t k) const {
    return std::inner_product(v.begin(), v.end(), columns[k].begin(), Wide{0}) /
           columns[k][pivots[k]];
  }

  std::vector<WideVector> columns;
  std::vector<Index> pivots;
};

/// Returns data at t = 0..10 for which `answer` is stationary with these weights.
WideVector data_for(const Family& family, const Vector& answer, const Vector& weights, double noise,
                    Random& random) {
  const Basis basis(family, answer, weights);
  WideVector y(points);
  std::ranges::transform(weights, y.begin(),
                         [&](double weight) { return weight * noise * uniform(random, -1, 1); });
  for (std::size_t k = 0; k < answer.size(); ++k) {
    y[basis.pivots[k]] = 0;
    y[basis.pivots[k]] = -basis.excess(y, k);
  }
  const std::vector<Complex> p(answer.begin(), answer.end());
  for (int t = 0; t < points; ++t) {
    y[t] = y[t] / weights[t] + family.value(p.data(), t).real();
  }
  return y;
}

/// The powers of ten that the units and the rows' weights span each way, and that the origin of t
/// may be away.
struct Decades {
  double units;
  double shift;
  double weights = 0.5;
};

/// A shift of 10^12 leaves four digits.
constexpr Decades any_units{15, 12};
/// Very uneven weights leave the answer to a few rows, which need more digits than that.
constexpr Decades uneven_weights{15, 3, 5};
constexpr Decades any_weights{15, 3, 15};

/// A fit in random units, with what converts its parameters back.
struct Case {
  Case(int seed, Decades decades)
      : family(families()[seed % families().size()]), has_heavy_rows(decades.weights > 1) {
    Random random(seed);
    const double y_unit = random_unit(random, decades.units);
    const double t_unit = random_unit(random, decades.units);
    const double residual_unit = random_unit(random, decades.units);
    const bool can_shift = std::ranges::any_of(family.parameters, &Parameter::is_location);
    const double shift = can_shift ? std::pow(10, uniform(random, -1, decades.shift)) : 0;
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
    std::ranges::generate(weights, [&] { return random_unit(random, decades.weights); });
    const double noise = std::array{0.0, 1e-6, 1e-2}[random() % 3];
    y = data_for(family, answer, weights, noise, random);
    curve.residual = "u*(" + family.formula + " - y)";
    curve.table = {{{"t", {}}, {"y", {}}, {"u", {}}}};
    for (int t = 0; t < points; ++t) {
      curve.table.columns[0].values.push_back(static_cast<double>((t + Wide{shift}) * t_unit));
      curve.table.columns[1].values.push_back(static_cast<double>(y[t] * y_unit));
      curve.table.columns[2].values.push_back(weights[t] * residual_unit);
    }
  }

  Vector in_original_units(Vector x) const {
    for (std::size_t j = 0; j < x.size(); ++j) {
      // A peak's width enters by its square.
      x[j] = x[j] / units[j] - origins[j];
      x[j] = curve.parameters.size() == 4 && j == 2 ? std::abs(x[j]) : x[j];
    }
    return x;
  }

  /// Whether no nearby point fits better, in the heavy rows or in the light ones. Each column of
  /// the basis must be orthogonal to the residual, to a small share of the data in its own row.
  bool is_stationary(const Vector& x) const {
    const std::vector<Complex> p(x.begin(), x.end());
    WideVector r(points);
    for (int t = 0; t < points; ++t) {
      r[t] = weights[t] * (family.value(p.data(), t).real() - y[t]);
    }
    const Basis basis(family, x, weights);
    for (std::size_t k = 0; k < x.size(); ++k) {
      if (!(std::abs(basis.excess(r, k)) <= 1e-4 * weights[basis.pivots[k]])) {
        return false;
      }
    }
    return true;
  }

  /// A few heavy rows can make minima besides the answer, and even better ones. A fit that ends at
  /// one of those counts as a miss, but its claim to have converged is true.
  void add_to(Tally& tally, Result result, const Vector& found, int seed) const {
    const Vector x = in_original_units(found);
    const double error = worst_relative_error(x, answer);
    if (has_heavy_rows && error > 0.01 && is_stationary(x)) {
      result.warning = result.message = "it is another minimum";
    }
    tally.add(result, error, true, "case " + std::to_string(seed));
  }

  const Family& family;
  bool has_heavy_rows;
  Vector weights = Vector(points);
  WideVector y;
  Curve curve;
  Vector start;
  Vector answer;
  Vector units;
  Vector origins;
};

/// Tallies solve(case, round) over cases in double precision.
template <class Solve>
void expect_right(int cases, Decades decades, const Solve& solve) {
  Tally tally;
  for (int seed = 0; seed < cases; ++seed) {
    Case one(seed, decades);
    const Solution solution = solve(one, seed / static_cast<int>(families().size()));
    one.add_to(tally, solution.result, solution.x, seed);
  }
  tally.expect_nearly_all_right();
}

void expect_right_from_every_source(int cases, Decades decades, const Options& options) {
  expect_right(cases, decades, [&](Case& one, int round) {
    const std::array routes{Route::formula, Route::differences, Route::sparse};
    one.curve.lower = round % 2 == 0 ? Vector{} : Vector{0};
    return one.curve.fit_by(routes[round % 3], one.start, options);
  });
}

TEST_P(OnDevice, FitsAreRightInAnyUnitsFromEverySource) {
  expect_right_from_every_source(property_cases(GetParam(), 320), any_units, on_device());
}

TEST_P(OnDevice, FitsAreRightWithUnevenWeightsFromEverySource) {
  expect_right_from_every_source(property_cases(GetParam(), 240), uneven_weights, on_device());
}

TEST_P(OnDevice, FitsAreRightWithAnyWeightsFromEverySource) {
  expect_right_from_every_source(property_cases(GetParam(), 240), any_weights, on_device());
}

TEST_P(OnDevice, RepeatedHeavyRowsLeaveTheOtherParametersToTheLightOnes) {
  for (const double heavy : {1e6, 1e12, 1e18, 1e30}) {
    Curve curve{"w*a*exp(-k*t) - w*y",
                {"a", "k"},
                {{{"t", {2, 2, 0, 1, 3, 4}}, {"y", {}}, {"w", {heavy, 0.7 * heavy, 1, 1, 1, 1}}}}};
    for (const double t : curve.table.columns[0].values) {
      curve.table.columns[1].values.push_back(3 * std::exp(-0.4 * t));
    }
    for (const Route route : {Route::formula, Route::differences, Route::batch}) {
      const Solution solution = curve.fit_by(route, {1, 1}, on_device());
      EXPECT_TRUE(solution.result.converged()) << solution.result;
      EXPECT_EQ(solution.result.warning, "") << heavy;
      EXPECT_LT(worst_relative_error(solution.x, {3, 0.4}), 1e-9) << heavy;
    }
  }
}

TEST_P(OnDevice, StiffRowsThatDoNotSettleAreNamedAndEvenerWeightsWork) {
  // The point of the unit circle that is nearest to (200, 100) leaves large, curved residuals.
  const auto fit_with = [&](double weight, const Vector& start) {
    const Curve curve{"w*(a^2 + b^2 - 1) + u*(a - 200) + v*(b - 100)",
                      {"a", "b"},
                      {{{"w", {weight, 0, 0}}, {"u", {0, 1, 0}}, {"v", {0, 0, 1}}}}};
    return curve.fit_by(Route::formula, start, on_device());
  };
  const Vector answer{2 / std::sqrt(5), 1 / std::sqrt(5)};
  for (const Vector& start : {Vector{0, 1}, Vector{0.9, 0.45}}) {
    const Result stiff = fit_with(1e15, start).result;
    EXPECT_NE((stiff.warning + stiff.message).find("more evenly"), std::string::npos) << stiff;
    const Solution remedied = fit_with(1e4, start);
    EXPECT_TRUE(remedied.result.converged()) << remedied.result;
    EXPECT_LT(worst_relative_error(remedied.x, answer), 1e-5);
  }
}

TEST_P(OnDevice, ALightRowPressesAParameterAgainstItsBound) {
  // The heavy row says a + b = 3, and the light ones would have b = 2.
  const Curve curve{"w*(u*a + v*b - y)",
                    {"a", "b"},
                    {{{"u", {1, 1, 0}}, {"v", {1, 0, 1}}, {"y", {3, 1, 2}}, {"w", {1e20, 1, 1}}}},
                    {0, 0},
                    {9, 1.5}};
  for (const Route route : {Route::formula, Route::differences, Route::batch}) {
    const Solution solution = curve.fit_by(route, {3, 0}, on_device());
    EXPECT_TRUE(solution.result.converged()) << solution.result;
    EXPECT_LT(worst_relative_error(solution.x, {1.5, 1.5}), 1e-12) << solution.result;
  }
}

TEST_P(OnDevice, FitsAreRightInAnyUnitsByOtherMethods) {
  expect_right(property_cases(GetParam(), 160), any_units, [](const Case& one, int round) {
    const Method method = round % 2 == 0 ? Method::gauss_newton : Method::lbfgs;
    return one.curve.fit_by(Route::formula, one.start, on_device({.method = method}));
  });
}

TEST_P(OnDevice, FitsInFloatAreRightInAnyUnitsThatFloatHolds) {
  Tally tally;
  for (int seed = 0; seed < property_cases(GetParam(), 160); ++seed) {
    const Case one(seed, {7, 2});
    std::vector<float> x = converted<float>(one.start);
    const Model model(one.curve.residual, one.curve.table, one.curve.parameters);
    const Result result = fit(Residuals<float>{.model = model}, x, on_device());
    one.add_to(tally, result, converted<double>(x), seed);
  }
  tally.expect_nearly_all_right();
}

void expect_right_in_batches(int cases, Decades decades, const Options& options) {
  const auto kinds = static_cast<int>(families().size());
  Tally tally;
  for (int kind = 0; kind < std::min(kinds, cases); ++kind) {
    std::vector<Case> members;
    Table table{{{"t", {}}, {"y", {}}, {"u", {}}}};
    std::vector<Index> offsets{0};
    Vector x;
    for (int seed = kind; seed < cases; seed += kinds) {
      const Case& one = members.emplace_back(seed, decades);
      for (Column& column : table.columns) {
        std::ranges::copy(one.curve.table.numbers(column.name), std::back_inserter(column.values));
      }
      offsets.push_back(offsets.back() + points);
      x.insert(x.end(), one.start.begin(), one.start.end());
    }
    const Curve& curve = members[0].curve;
    const BatchResult result = fit_batch(
        {.model = Model(curve.residual, table, curve.parameters), .offsets = offsets}, x, options);
    const Index size = std::ssize(curve.parameters);
    for (int k = 0; k < std::ssize(members); ++k) {
      const Vector own(x.begin() + k * size, x.begin() + (k + 1) * size);
      members[k].add_to(tally, result[k], own, kind + k * kinds);
    }
  }
  tally.expect_nearly_all_right();
}

TEST_P(OnDevice, BatchedFitsAreRightWithEachMemberInItsOwnUnits) {
  expect_right_in_batches(property_cases(GetParam(), 800), any_units, on_device());
}

TEST_P(OnDevice, BatchedFitsAreRightWithUnevenWeights) {
  expect_right_in_batches(property_cases(GetParam(), 800), uneven_weights, on_device());
}

TEST_P(OnDevice, BatchedFitsAreRightWithAnyWeights) {
  expect_right_in_batches(property_cases(GetParam(), 800), any_weights, on_device());
}

}  // namespace
}  // namespace thalweg::test
