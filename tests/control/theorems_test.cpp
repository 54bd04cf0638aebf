// The theorems of thalweg/theory.hpp, on runs over seeded random problems whose constants are known
// by construction.
#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

constexpr int size = 8;
constexpr double slack = 1e-11;

/// The sum of h_k(v_k'(x - x*)) over random orthonormal v_k. Each h_k is lambda_k u^2 / 2, or a
/// function whose curvature varies between m and lambda_k. The least value is 0.
struct Known {
  double m;
  double lipschitz;
  Vector minimiser;
  Vector start;
  Objective<double> objective;

  double condition() const { return lipschitz / m; }
  double distance(const Vector& x) const { return norm(difference(x, minimiser)); }
};

enum class Shape { quadratic, strongly_convex, convex };

Known known_problem(unsigned seed, Shape shape) {
  const Vector draws = random_vector(size + 2, seed);
  const double lipschitz = std::pow(10, draws[size]);
  const double least = lipschitz / std::pow(10, 1.2 + draws[size + 1]);
  Vector lambda{least, lipschitz};
  for (int k = 2; k < size; ++k) {
    lambda.push_back(least + (lipschitz - least) * std::abs(draws[k]));
  }
  const Vector minimiser = random_vector(size, seed + 100);
  // A reflection is orthogonal, and its own inverse.
  const auto reflect = [w = random_vector(size, seed + 200)](Vector x) {
    const double factor = 2 * dot(w, x) / dot(w, w);
    for (int i = 0; i < size; ++i) {
      x[i] -= factor * w[i];
    }
    return x;
  };
  const double m = shape == Shape::convex ? 0 : least;
  const auto evaluate = [=](In x, Out gradient) {
    Vector u = reflect(difference({x.begin(), x.end()}, minimiser));
    double value = 0;
    for (int k = 0; k < size; ++k) {
      const double firm = shape == Shape::quadratic ? lambda[k] : m;
      const double root = std::sqrt(1 + u[k] * u[k]);
      value += u[k] * u[k] * (firm / 2 + (lambda[k] - firm) / (1 + root));
      u[k] *= firm + (lambda[k] - firm) / root;
    }
    std::ranges::copy(reflect(u), gradient.begin());
    return value;
  };
  Vector start = random_vector(size, seed + 300);
  for (double& item : start) {
    item *= 4;
  }
  return {m, lipschitz, minimiser, start, {.value_and_gradient = evaluate}};
}

template <class Test>
void for_random_problems(Shape shape, const Test& test) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    SCOPED_TRACE(seed);
    test(known_problem(seed, shape));
  }
}

Trace descend(const Known& problem, Options options, Index steps = 40) {
  options.method = options.method == Method::automatic ? Method::steepest : options.method;
  options.rtol = 1e-5;
  options.max_iterations = steps;
  Trace run = trace(problem.objective, problem.start, options);
  EXPECT_GT(run.result.iterations, 2);
  return run;
}

TEST(Theorems, AQuadraticFormIsThatOfItsSymmetricPart) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    Entries matrix{size};
    for (const double value : random_vector(30, seed)) {
      const auto hash = static_cast<Index>(std::abs(value) * 1e6);
      matrix.list.push_back({hash % size, hash / size % size, value});
    }
    const Vector x = random_vector(size, seed + 50);
    const Matrix<double> part = symmetric_part(matrix.csr());
    EXPECT_TRUE(inspect(part).symmetric);
    EXPECT_NEAR(dot(x, entries_of(part).times(x)), dot(x, matrix.times(x)), 1e-14);
  }
}

TEST(Theorems, ExactStepsAreOrthogonalAndMeetKantorovichsBound) {
  for_random_problems(Shape::quadratic, [](const Known& problem) {
    const Trace run = descend(problem, {.step = Step::exact});
    const auto& history = run.result.history;
    for (std::size_t k = 2; k < history.size(); ++k) {
      const Vector last = difference(run.iterates[k], run.iterates[k - 1]);
      const Vector before = difference(run.iterates[k - 1], run.iterates[k - 2]);
      EXPECT_NEAR(dot(last, before) / norm(last) / norm(before), 0, 1e-7);
      EXPECT_LE(history[k].objective / history[k - 1].objective,
                theory::kantorovich_factor(problem.condition()) + 1e-8);
    }
  });
}

TEST(Theorems, OneExactStepSufficesWhenTheConditionNumberIsOne) {
  for (unsigned seed = 0; seed < 20; ++seed) {
    Entries matrix{size};
    for (Index i = 0; i < size; ++i) {
      matrix.add_pair(i, i, 0.1 + seed);
    }
    const Options options{.method = Method::steepest, .preconditioner = Preconditioner::none};
    EXPECT_EQ(solve_in(matrix.csr(), random_vector(size, seed), options).result.iterations, 1);
  }
  EXPECT_EQ(theory::predicted_steps(Method::steepest, 1, 1e-8), 1);
}

TEST(Theorems, AConstantStepConvergesOnAQuadraticExactlyBelowTheLimit) {
  for_random_problems(Shape::quadratic, [](const Known& problem) {
    const double limit = theory::step_limit(problem.lipschitz);
    EXPECT_EQ(descend(problem, {.step_size = 0.98 * limit}, 10000).result.status,
              Status::converged);
    EXPECT_EQ(descend(problem, {.step_size = 1.02 * limit}, 10000).result.status, Status::diverged);
  });
}

TEST(Theorems, EachStepLowersFInProportionToTheGradientsSquare) {
  for_random_problems(Shape::convex, [](const Known& problem) {
    const double lipschitz = problem.lipschitz;
    const std::vector<std::pair<Options, double>> rules{
        {{.step_size = 1.5 / lipschitz}, theory::decrease_constant(1.5 / lipschitz, lipschitz)},
        {{.step = Step::exact}, theory::decrease_exact(lipschitz)},
        {{.step_size = 3, .armijo = 0.3, .shrink = 0.6},
         theory::decrease_backtracking(3, 0.3, 0.6, lipschitz)}};
    for (const auto& [options, decrease] : rules) {
      const std::vector<Iteration> history = descend(problem, options).result.history;
      double least = history[0].gradient_norm;
      for (Index k = 1; k < std::ssize(history); ++k) {
        EXPECT_GE(history[k - 1].objective - history[k].objective,
                  decrease * std::pow(history[k - 1].gradient_norm, 2) - slack);
        least = std::min(least, history[k].gradient_norm);
        EXPECT_LE(least, theory::least_gradient_bound(history[0].objective, decrease, k));
      }
    }
  });
}

TEST(Theorems, AConvexGapFallsAsOneOverTheSteps) {
  for_random_problems(Shape::convex, [](const Known& problem) {
    const double safe = theory::safe_step(problem.lipschitz);
    const std::vector<std::pair<Options, double>> rules{
        {{.step_size = safe}, safe},
        {{.step_size = 3, .armijo = 0.5, .shrink = 0.6},
         theory::least_backtracking_step(3, 0.6, problem.lipschitz)}};
    for (const auto& [options, step] : rules) {
      const std::vector<Iteration> history = descend(problem, options).result.history;
      for (Index k = 1; k < std::ssize(history); ++k) {
        EXPECT_LE(history[k].objective,
                  theory::convex_gap_bound(problem.distance(problem.start), step, k));
      }
    }
  });
}

TEST(Theorems, AStronglyConvexDistanceFallsLinearlyAndTheGradientBoundsTheGap) {
  for_random_problems(Shape::strongly_convex, [](const Known& problem) {
    for (const double share : {1.0, 0.4}) {
      const double step = share * theory::best_step(problem.m, problem.lipschitz);
      const Trace run = descend(problem, {.step_size = step});
      for (Index k = 0; k < std::ssize(run.iterates); ++k) {
        EXPECT_LE(problem.distance(run.iterates[k]),
                  theory::distance_bound(problem.distance(problem.start), step, problem.m,
                                         problem.lipschitz, k) +
                      slack);
        const Iteration& state = run.result.history[k];
        const auto [lower, upper] =
            theory::gap_bounds(state.gradient_norm, problem.m, problem.lipschitz);
        EXPECT_GE(state.objective, lower - slack);
        EXPECT_LE(state.objective, upper + slack);
      }
    }
  });
}

TEST(Theorems, ThePredictedStepsSuffice) {
  for_random_problems(Shape::quadratic, [](const Known& problem) {
    for (const Options& options :
         std::vector<Options>{{.method = Method::steepest, .step = Step::exact},
                              {.method = Method::nesterov, .lipschitz = problem.lipschitz},
                              {.method = Method::cg, .step = Step::exact}}) {
      const double steps = theory::predicted_steps(options.method, problem.condition(), 1e-3);
      const Result result = descend(problem, options, static_cast<Index>(steps)).result;
      EXPECT_LE(std::sqrt(result.objective / result.history[0].objective), 1e-3);
    }
  });
}

TEST(Theorems, AChangeInBIsMagnifiedByAtMostTheConditionNumber) {
  // The eigenvalues of this chain are 2 - 2 cos(k pi / 9).
  const Matrix<double> matrix = tridiagonal(size, 2).csr();
  const double cosine = std::cos(std::acos(-1.0) / (size + 1));
  for (unsigned seed = 0; seed < 20; ++seed) {
    const Vector b = random_vector(size, seed);
    const Vector change = random_vector(size, seed + 50);
    const Vector x = solve_in(matrix, b, {.rtol = 1e-13}).x;
    const Vector moved = solve_in(matrix, difference(b, change), {.rtol = 1e-13}).x;
    EXPECT_LE(norm(difference(moved, x)) / norm(x),
              theory::sensitivity_bound((1 + cosine) / (1 - cosine), norm(change) / norm(b)));
  }
}

TEST(Theorems, NoFirstOrderMethodBeatsTheLowerBoundOnNesterovsQuadratic) {
  for (unsigned seed = 0; seed < 10; ++seed) {
    // (L/4) (x'Tx/2 - x_1) in 2 k + 1 variables, for T = tridiag(-1, 2, -1).
    const Index steps = 1 + seed;
    const Index n = 2 * steps + 1;
    const double lipschitz = std::pow(10, random_vector(1, seed)[0]);
    Entries matrix = tridiagonal(n, 2);
    for (Entry& entry : matrix.list) {
      entry.value *= lipschitz / 4;
    }
    Vector b(n);
    b[0] = lipschitz / 4;
    Vector minimiser(n);
    for (Index i = 0; i < n; ++i) {
      minimiser[i] = static_cast<double>(n - i) / static_cast<double>(n + 1);
    }
    with_each(all_pairings(), {.max_iterations = steps}, [&](const Options& options) {
      if (options.method != Method::newton) {
        const Result result =
            minimize_from<double>({.quadratic = {{matrix.csr(), b}}}, Vector(n), options).result;
        EXPECT_GE(result.objective + dot(b, minimiser) / 2,
                  theory::first_order_lower_bound(norm(minimiser), lipschitz, steps));
      }
    });
  }
}

TEST(Theory, TheFunctionsGiveValuesWorkedOutByHand) {
  using namespace theory;
  EXPECT_DOUBLE_EQ(best_step(2, 8), 0.2);
  EXPECT_DOUBLE_EQ(constant_step_rate(0.1, 2, 8), 0.8);
  EXPECT_DOUBLE_EQ(constant_step_rate(0.24, 2, 8), 0.92);
  EXPECT_DOUBLE_EQ(kantorovich_factor(4), 0.36);
  EXPECT_DOUBLE_EQ(rate(Method::steepest, 9), 0.8);
  EXPECT_DOUBLE_EQ(rate(Method::cg, 9), 0.5);
  EXPECT_DOUBLE_EQ(rate(Method::nesterov, 4), std::sqrt(0.5));
  EXPECT_EQ(predicted_steps(Method::cg, 9, 1e-3), 11);
  EXPECT_EQ(predicted_steps(Method::steepest, 9, 1e-3), 31);
  EXPECT_DOUBLE_EQ(decrease_constant(0.25, 2), 0.1875);
  EXPECT_DOUBLE_EQ(decrease_exact(4), 0.125);
  EXPECT_DOUBLE_EQ(decrease_backtracking(2, 0.25, 0.5, 3), 0.0625);
  EXPECT_DOUBLE_EQ(least_gradient_bound(18, 0.5, 3), 3);
  EXPECT_DOUBLE_EQ(convex_gap_bound(6, 0.5, 4), 9);
  EXPECT_DOUBLE_EQ(least_backtracking_step(2, 0.5, 4), 0.125);
  EXPECT_NEAR(distance_bound(5, 0.2, 2, 8, 2), 1.8, 1e-14);
  EXPECT_DOUBLE_EQ(gap_bounds(4, 2, 8).lower, 1);
  EXPECT_DOUBLE_EQ(gap_bounds(4, 2, 8).upper, 4);
  EXPECT_DOUBLE_EQ(sensitivity_bound(50, 0.01), 0.5);
  EXPECT_DOUBLE_EQ(first_order_lower_bound(4, 6, 2), 1);
  EXPECT_THAT(error_of([] { best_step(3, 2); }), HasSubstr("L must be finite and at least 3"));
  EXPECT_THAT(error_of([] { distance_bound(1, 0.3, 2, 8, 1); }), HasSubstr("2 / (m + L)"));
  EXPECT_THAT(error_of([] { rate(Method::lbfgs, 2); }), HasSubstr("not for lbfgs"));
}

template <class Term>
Convergence convergence_of(int length, const Term& term) {
  Vector errors;
  for (int k = 1; k <= length; ++k) {
    errors.push_back(term(k));
  }
  return observe_convergence(errors);
}

TEST(Theory, SequencesShowTheirOrderAndRate) {
  for (const int length : {10, 37, 1000}) {
    EXPECT_EQ(convergence_of(length, [](int k) { return 1.0 / k; }).order, Order::sublinear);
    EXPECT_EQ(convergence_of(length, [](int k) { return 1.0 / k / k; }).order, Order::sublinear);
    for (const double gamma : {0.6, 0.9, 0.999}) {
      const Convergence linear = convergence_of(length, [&](int k) { return std::pow(gamma, k); });
      EXPECT_EQ(linear.order, Order::linear);
      EXPECT_NEAR(linear.rate.value_or(0), gamma, 1e-12);
    }
    for (const double q : {1.5, 2.0, 3.0}) {
      const Convergence fast =
          convergence_of(length, [&](int k) { return std::pow(0.7, std::pow(q, k)); });
      EXPECT_EQ(fast.order, q == 2 ? Order::quadratic : Order::superlinear);
      EXPECT_NEAR(fast.exponent.value_or(0), q, 1e-6);
    }
  }
  EXPECT_EQ(convergence_of(3, [](int k) { return 1.0 / k; }).order, Order::unknown);
  EXPECT_EQ(convergence_of(9, [](int k) { return k; }).order, Order::unknown);
}

}  // namespace
}  // namespace thalweg::test
