// minimize() in random units of f and of each variable, with random offsets and origins. Each
// problem is built around its minimum, which is therefore known exactly.
#include <fmt/format.h>

#include <limits>

#include "support/objectives.hpp"
#include "support/rescaling.hpp"

namespace thalweg::test {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// A convex function that is least at 0, as a formula in {0} and as code.
struct Bowl {
  std::string_view text;
  double (*value)(double);
  double (*slope)(double);
};

const std::array<Bowl, 5> bowls{
    {{"({0})^2", [](double z) { return z * z; }, [](double z) { return 2 * z; }},
     {"(cosh({0})-1)", [](double z) { return std::cosh(z) - 1; },
      [](double z) { return std::sinh(z); }},
     {"(exp({0})-({0}))", [](double z) { return std::exp(z) - z; },
      [](double z) { return std::exp(z) - 1; }},
     {"sqrt(1+({0})^2)", [](double z) { return std::sqrt(1 + z * z); },
      [](double z) { return z / std::sqrt(1 + z * z); }},
     {"(({0})^2+({0})^4)", [](double z) { return z * z * (1 + z * z); },
      [](double z) { return z * (2 + 4 * z * z); }}}};

/// What the cases of one test are drawn from. The last three are in powers of ten.
struct Family {
  int least_size = 1;
  int most_size = 5;
  bool has_bounds = false;
  bool has_l1 = false;
  double units = 15;
  /// Beyond this, a hundredth of a bowl is within the 64 roundings that an answer may be off by.
  double origins = 11;
  double offsets = 6;
};

/// Differences need a bowl that spans more numbers than a gradient does.
constexpr double origins_for_differences = 10;

/// In its own units the problem is a sum of bowls in z_i = e_i + coupling_i e_j + bend_i e_j^2,
/// where e is the distance from the minimum and j = i - 1, plus a tilt that a bound or the l1 term
/// cancels. The caller sees x_i = unit_i (origin_i + e_i), and scale (f + offset).
class Case {
public:
  Case(const Family& family, int seed) : random_(seed) {
    const auto size = std::uniform_int_distribution(family.least_size, family.most_size)(random_);
    bowl_ = bowls[random_() % bowls.size()];
    scale_ = random_unit(random_, family.units);
    offset_ = chance(0.5) ? 0 : uniform(-1, 1) * std::pow(10, uniform(0, family.offsets));
    const bool is_shifted = chance(0.3);
    const bool is_coupled = chance(0.8);
    const bool is_bent = size <= 3 && !family.has_bounds && !family.has_l1 && chance(0.3);
    const bool starts_at_zero = !is_shifted && chance(0.2);
    for (int i = 0; i < size; ++i) {
      Variable& v = variables_.emplace_back();
      v.unit = random_unit(random_, family.units);
      v.origin = uniform(-2, 2) * (is_shifted ? std::pow(10, uniform(0, family.origins)) : 1);
      v.origin = chance(0.1) ? 0 : v.origin;
      v.coupling = is_coupled ? uniform(-0.9, 0.9) : 0;
      v.bend = is_bent ? uniform(-0.5, 0.5) : 0;
      start.push_back(starts_at_zero ? 0 : v.unit * (v.origin + uniform(-2, 2)));
    }
    if (family.has_bounds) {
      add_bounds();
    }
    if (family.has_l1) {
      add_l1();
    }
  }

  /// Computes in the number type Work, whatever T is.
  template <class T, class Work = double>
  Objective<T> callbacks(bool gives_gradient) const {
    const auto both = [this](std::span<const T> x, std::span<T> gradient) {
      return evaluate<Work>(x, gradient);
    };
    const auto value = [this](std::span<const T> x) { return evaluate<Work, T>(x, {}); };
    const Penalty<T> penalty{l1_, converted<T>(lower_), converted<T>(upper_)};
    return gives_gradient ? Objective<T>{.value_and_gradient = both, .penalty = penalty}
                          : Objective<T>{.value = value, .penalty = penalty};
  }

  Objective<double> formula() const {
    std::vector<std::string> names;
    std::string sum = fmt::format("{}", offset_);
    std::string before = "0";
    for (const Variable& v : variables_) {
      names.push_back(fmt::format("x{}", names.size()));
      const std::string e = fmt::format("({}/{}-{})", names.back(), v.unit, v.origin);
      const std::string z = fmt::format("{0}+{1}*{3}+{2}*{3}^2", e, v.coupling, v.bend, before);
      sum += fmt::format("+{}+{}*{}", fmt::format(fmt::runtime(bowl_.text), z), v.tilt, e);
      before = e;
    }
    return {.formula = Formula(fmt::format("{}*({})", scale_, sum), names),
            .penalty = {l1_, lower_, upper_}};
  }

  /// Returns the largest distance from the minimum, in the problem's own units.
  double error(const Vector& x) const {
    double largest = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      largest = std::max(largest, std::abs(x[i] / variables_[i].unit - variables_[i].origin));
    }
    return largest;
  }

  Vector start;

private:
  struct Variable {
    double unit = 1;
    double origin = 0;
    double coupling = 0;
    double bend = 0;
    double tilt = 0;
  };

  double uniform(double from, double to) {
    return std::uniform_real_distribution(from, to)(random_);
  }
  bool chance(double probability) { return uniform(0, 1) < probability; }

  /// A bound is absent, or apart from the minimum, or at it with or without a slope against it.
  void add_bounds() {
    for (Variable& v : variables_) {
      const auto gap = [&] { return chance(0.4) ? infinity : uniform(0.1, 3); };
      const int side = static_cast<int>(random_() % 4) - 1;
      lower_.push_back(v.unit * (v.origin - (side == 1 ? 0 : gap())));
      upper_.push_back(v.unit * (v.origin + (side == -1 ? 0 : gap())));
      v.tilt = std::abs(side) == 1 && chance(0.8) ? side * uniform(0.1, 1) : 0;
    }
  }

  void add_l1() {
    const double largest = std::ranges::max(variables_, {}, &Variable::unit).unit;
    const double weight = uniform(0.1, 0.5);
    l1_ = scale_ * weight / largest;
    for (Variable& v : variables_) {
      const double sign = v.origin == 0 ? uniform(-0.9, 0.9) : std::copysign(1, v.origin);
      v.tilt = -sign * weight * v.unit / largest;
    }
  }

  template <class Work, class T>
  double evaluate(std::span<const T> x, std::span<T> gradient) const {
    const auto rounded = [](double item) -> double { return static_cast<Work>(item); };
    double sum = offset_;
    double before = 0;
    double slope_before = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const Variable& v = variables_[i];
      const double e = rounded(rounded(x[i] / v.unit) - v.origin);
      const double z = rounded(e + before * (v.coupling + v.bend * before));
      sum = rounded(sum + rounded(bowl_.value(z)) + v.tilt * e);
      const double slope = rounded(bowl_.slope(z));
      if (!gradient.empty() && i > 0) {
        const double whole = slope_before + slope * (v.coupling + 2 * v.bend * before);
        gradient[i - 1] = static_cast<T>(scale_ * rounded(whole) / variables_[i - 1].unit);
      }
      slope_before = slope + v.tilt;
      before = e;
    }
    if (!gradient.empty()) {
      gradient.back() = static_cast<T>(scale_ * rounded(slope_before) / variables_.back().unit);
    }
    return scale_ * sum;
  }

  std::mt19937_64 random_;
  Bowl bowl_{};
  std::vector<Variable> variables_;
  double scale_ = 1;
  double offset_ = 0;
  double l1_ = 0;
  Vector lower_;
  Vector upper_;
};

/// `run(problem, seed)` minimises one case.
template <class Run>
void expect_right_in_any_units(Device device, int cases, const Family& family, const Run& run) {
  Tally tally;
  // In the simulator an evaluation takes milliseconds.
  const int count = property_cases(device, is_simulated(device) ? cases / 10 : cases);
  for (int seed = 0; seed < count; ++seed) {
    const Case problem(family, seed);
    const Solution found = run(problem, seed);
    tally.add(found.result, problem.error(found.x), true, fmt::format("case {}", seed));
  }
  tally.expect_nearly_all_right();
}

/// Returns a run on the callbacks, in which every third case goes without the gradient if
/// `mixes_in_differences`.
template <class T = double, class Work = double>
auto on_callbacks(const Options& options, bool mixes_in_differences = false) {
  return [=](const Case& problem, int seed) {
    const bool gives_gradient = !mixes_in_differences || seed % 3 != 0;
    return minimize_from(problem.callbacks<T, Work>(gives_gradient), problem.start, options);
  };
}

TEST_P(OnDevice, AMinimumIsFoundInAnyUnitsFromAGivenGradient) {
  expect_right_in_any_units(GetParam(), 1000, {}, on_callbacks(on_device()));
}

TEST_P(OnDevice, AMinimumIsFoundInAnyUnitsByDifferences) {
  expect_right_in_any_units(
      GetParam(), 500, {.origins = origins_for_differences}, [](const Case& problem, int /*seed*/) {
        return minimize_from(problem.callbacks<double>(false), problem.start, on_device());
      });
}

TEST_P(OnDevice, AMinimumIsFoundInAnyUnitsFromAFormula) {
  expect_right_in_any_units(GetParam(), 500, {}, [](const Case& problem, int /*seed*/) {
    return minimize_from(problem.formula(), problem.start, on_device());
  });
}

TEST_P(OnDevice, AMinimumIsFoundInAnyUnitsWithinBounds) {
  expect_right_in_any_units(GetParam(), 500,
                            {.has_bounds = true, .origins = origins_for_differences},
                            on_callbacks(on_device(), true));
}

TEST_P(OnDevice, AMinimumIsFoundInAnyUnitsWithAnL1Term) {
  expect_right_in_any_units(GetParam(), 300, {.has_l1 = true}, on_callbacks(on_device()));
}

TEST_P(OnDevice, AMinimumIsFoundInAnyUnitsByEachMethod) {
  expect_right_in_any_units(GetParam(), 500, {}, [](const Case& problem, int seed) {
    const std::vector<Pairing> pairings = adaptive_pairings();
    const auto [method, step] = pairings[seed % pairings.size()];
    return minimize_from(problem.callbacks<double>(true), problem.start,
                         on_device({.method = method, .step = step}));
  });
}

TEST_P(OnDevice, AMinimumIsFoundInAnyUnitsWithTooManyVariablesForAWholeHessian) {
  expect_right_in_any_units(GetParam(), 100, {.least_size = 65, .most_size = 80},
                            on_callbacks(on_device()));
}

TEST_P(OnDevice, AMinimumIsFoundInAnyUnitsThatFloatCanHold) {
  expect_right_in_any_units(GetParam(), 500, {.units = 8, .origins = 1, .offsets = 1},
                            on_callbacks<float, float>(on_device(), true));
}

TEST_P(OnDevice, AMinimumIsFoundInAnyUnitsOfAFunctionComputedInFloat) {
  expect_right_in_any_units(GetParam(), 500, {.origins = 1, .offsets = 1},
                            on_callbacks<double, float>(on_device(), true));
}

}  // namespace
}  // namespace thalweg::test
