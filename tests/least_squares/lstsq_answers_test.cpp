// Regressions on which a small gradient does not mean the right x.
#include <numeric>

#include "support/large_regression.hpp"

namespace thalweg::test {
namespace {

/// Calls test(matrix, options) for each form of the matrix and each method that takes it.
template <class Test>
void in_every_way(Index rows, const Vector& entries, Options options, const Test& test) {
  for (int form = 0; form < 3; ++form) {
    for (const Method method : {Method::qr, Method::lsmr, Method::cgls, Method::lbfgs}) {
      SCOPED_TRACE(testing::Message() << "form " << form << ", " << to_string(method));
      options.method = method;
      if (method != Method::qr || form < 2) {
        test(matrix_in_form<double>(form, rows, std::ssize(entries) / rows, entries), options);
      }
    }
  }
}

TEST_P(OnDevice, LargeDependentColumnsKeepTheirFitAndShareTheSlope) {
  const Vector entries{1e16, 2e16, 2e16, 4e16, 3e16, 6e16, 5e16, 10e16, 7e16, 14e16};
  in_every_way(5, entries, on_device(), [](const Matrix<double>& matrix, const Options& options) {
    const auto [result, x] =
        regress(matrix, {3.6, 3.9, 4.6, 5.4, 6.6}, options, {.intercept = true});
    expect_clean(result);
    EXPECT_NEAR(result.residual_norm, 0.218932, 1e-6);
    // The slope against the first column is 11.64 / 23.2, and is shared as 1 to 2.
    EXPECT_THAT((Vector{x[0] * 1e16, x[1] * 1e16, x[2]}),
                is_near({0.1003448, 0.2006897, 3.013793}, 1e-6));
  });
}

const Vector readings{20.1, 20.4, 21.1, 21.4, 22.1, 22.4, 23.1, 23.4, 24.1, 24.4};

TEST_P(OnDevice, ALargeOffsetDoesNotHideTheSlope) {
  Vector times;
  Vector with_ones;
  for (int i = 0; i < 10; ++i) {
    times.push_back(1.7e12 + i);
    with_ones.insert(with_ones.end(), {times.back(), 1});
  }
  const auto expect_line = [](const Solution& solution) {
    expect_clean(solution.result);
    EXPECT_NEAR(solution.x[0], 0.4939394, 1e-7);
    EXPECT_NEAR(solution.x[0] * 1.7e12 + solution.x[1], 20.02727, 1e-3);
    EXPECT_NEAR(solution.result.residual_norm, 0.3114, 1e-4);
  };
  in_every_way(10, times, on_device(), [&](const Matrix<double>& matrix, const Options& options) {
    expect_line(regress(matrix, readings, options, {.intercept = true}));
    expect_line(regress(matrix, readings, options, {.intercept = true, .ridge = 1e-9}));
  });
  in_every_way(10, with_ones, on_device(),
               [&](const Matrix<double>& matrix, const Options& options) {
                 expect_line(regress(matrix, readings, options));
               });
  for (int form = 0; form < 3; ++form) {
    const Matrix<double> matrix = matrix_in_form<double>(form, 10, 1, times);
    expect_line(regress(matrix, readings, on_device(), {.intercept = true, .nonnegative = true}));
    expect_line(regress(matrix, readings, on_device(), {.intercept = true, .l1 = 1e-9}));
  }
  // The standard errors are s / sqrt(82.5), and that times the mean time.
  const Vector errors =
      regress(Dense<double>{10, 1, times}, readings, on_device(), {.intercept = true})
          .result.standard_errors;
  EXPECT_THAT((Vector{errors.at(0), errors.at(1) / 1.7e12}), is_near({0.0121212, 0.0121212}, 1e-7));
}

TEST_P(OnDevice, ALargeSparseRegressionIsCentredForEveryPenalty) {
  LargeRegression problem(GetParam());
  problem.change_column(0, [](double entry) { return entry + 1.7e12; });
  for (double& item : problem.b) {
    item += 1e9;
  }
  for (const Regression<double>& terms :
       {Regression<double>{.intercept = true},
        {.intercept = true, .l1 = 1e-9},
        {.intercept = true, .ridge = 1e-9, .nonnegative = true}}) {
    const Solution solution = regress(problem.matrix(), problem.b, on_device(), terms);
    problem.expect_slopes(solution, 1e-5);
    EXPECT_THAT(solution.result.notes, testing::Each(testing::Not(HasSubstr("finished what"))));
  }
  for (Index i = 0; i < problem.rows; ++i) {
    problem.add(i, problem.size, 3);
  }
  problem.expect_slopes(regress(problem.matrix(), problem.b, on_device()), 1e-5);
}

TEST_P(OnDevice, AFarStartCostsNeitherFitNorShortness) {
  constexpr Index count = 6;
  Vector values = random_vector(count * 48, 1);
  for (std::size_t row = 0; row < values.size(); row += 4) {
    values[row + 3] = 2 * values[row];
  }
  const Stack<double> stack{count, Dense<double>{12, 4, values}};
  const Vector b = random_vector(12, 2);
  Vector start = random_vector(count * 4, 3);
  for (Index k = 0; k < count * 4; ++k) {
    start[k] *= std::pow(10, 16 - 3 * (k / 4));
  }
  Vector x = start;
  const BatchResult batch = lstsq_batch(stack, b, x, on_device());
  for (Index k = 0; k < count; ++k) {
    // The first three columns alone give the least residual, and a coefficient to share as 1 to 2.
    const Vector entries = part_of(values, k, 48);
    const auto [least, y] =
        regress(Dense<double>{12, 3, entries, Layout::row_major, 4}, b, {.device = Device::cpu()});
    const auto expect_shortest = [&, &least = least, &y = y](const Solution& solution) {
      expect_clean(solution.result);
      EXPECT_NEAR(solution.result.residual_norm, least.residual_norm, 1e-10);
      EXPECT_THAT(solution.x, is_near({y[0] / 5, y[1], y[2], 2 * y[0] / 5}, 1e-8));
    };
    expect_shortest({batch[k], part_of(x, k, 4)});
    for (const Method method : {Method::lsmr, Method::cgls, Method::lbfgs}) {
      expect_shortest(
          regress(stack[k], b, on_device({.method = method}), {}, part_of(start, k, 4)));
    }
  }
}

TEST_P(OnDevice, LbfgsGivesTheShortestSolutionOfAWideSystem) {
  for (int seed = 0; seed < property_cases(GetParam(), 300); ++seed) {
    // A combination of the rows is the shortest x that has its own product.
    std::mt19937_64 random(seed);
    std::normal_distribution<double> gaussian;
    Vector entries(54);
    Vector shortest(9);
    Vector b(6);
    std::ranges::generate(entries, [&] { return gaussian(random); });
    const Vector multiples = random_vector(6, seed);
    for (int k = 0; k < 54; ++k) {
      shortest[k % 9] += multiples[k / 9] * entries[k];
    }
    for (int k = 0; k < 54; ++k) {
      b[k / 9] += entries[k] * shortest[k % 9];
    }
    const auto [result, x] =
        regress(Dense<double>{6, 9, entries}, b, on_device({.method = Method::lbfgs}));
    expect_clean(result);
    EXPECT_THAT(x, is_near(shortest, 1e-7)) << seed;
  }
}

/// Solves the lasso with an intercept at a tenth of the least l1 that gives x = 0, and checks the
/// conditions for a minimum.
void expect_lasso_converges(const Matrix<double>& matrix, const std::vector<Entry>& entries,
                            const Vector& b, const Options& options) {
  const auto correlations = [&](const Vector& x) {
    Vector residual = b;
    for (const Entry& entry : entries) {
      residual[entry.row] -= entry.value * x[entry.column];
    }
    const double mean = std::reduce(residual.begin(), residual.end()) / std::ssize(b);
    Vector products(matrix.columns());
    for (const Entry& entry : entries) {
      products[entry.column] += entry.value * (residual[entry.row] - mean);
    }
    return products;
  };
  const auto [least, most] = std::ranges::minmax(correlations(Vector(matrix.columns())));
  const double l1 = std::max(-least, most) / 10;
  const auto [result, x] = regress(matrix, b, options, {.intercept = true, .l1 = l1});
  expect_clean(result);
  EXPECT_LT(result.iterations, 500);
  const Vector pulls = correlations(x);
  for (Index j = 0; j < matrix.columns(); ++j) {
    EXPECT_NEAR(pulls[j], x[j] != 0 ? std::copysign(l1, x[j]) : 0, x[j] != 0 ? 1e-8 * l1 : l1);
  }
}

TEST_P(OnDevice, TheLassoConvergesOnCorrelatedColumnsWithOffsets) {
  const Index rows = GetParam() == Device::cpu() ? 3000 : 100;
  Vector values = random_vector(rows * 8, 1);
  const Vector common = random_vector(rows, 2);
  Vector b = random_vector(rows, 3);
  std::vector<Entry> entries;
  for (Index k = 0; k < rows * 8; ++k) {
    values[k] = values[k] / 4 + common[k / 8] - 1;
    b[k / 8] += 2 + values[k] * static_cast<double>(k % 3);
    entries.push_back({k / 8, k % 8, values[k]});
  }
  expect_lasso_converges(Dense<double>{rows, 8, values}, entries, b, on_device());
}

TEST(Lstsq, TheLassoConvergesWhereTheFitIsSoCloseThatRoundingBlursTheObjective) {
  const LargeRegression problem;
  for (const double l1 : {1e-3, 1e-4, 1e-5, 1e-6}) {
    const Solution solution =
        regress(problem.matrix(), problem.b, {.device = Device::cpu()}, {.l1 = l1});
    problem.expect_slopes(solution, 10 * l1);
    EXPECT_LT(solution.result.iterations, 1000);
  }
}

TEST_P(OnDevice, TheLassoConvergesOnAbalone) {
  const auto folder = public_data("lsq");
  if (folder.empty()) {
    GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
  }
  const Samples samples = read_samples(folder / "abalone_scale.libsvm");
  expect_lasso_converges(samples.features, entries_of(samples.features).list, samples.targets,
                         on_device());
}

TEST_P(OnDevice, PenaltyRowsDoNotHideTheOthers) {
  for (const double penalty : {1e8, 1e12, 1e30}) {
    // The heavy row makes the items add up to 3, and the others pull them towards (0, 1, 5).
    const Vector entries{1, 0, 0, 0, 1, 0, penalty, penalty, penalty, 0, 0, 1};
    in_every_way(4, entries, on_device(),
                 [&](const Matrix<double>& matrix, const Options& options) {
                   const auto [result, x] = regress(matrix, {0, 1, 3 * penalty, 5}, options);
                   expect_clean(result);
                   EXPECT_THAT(x, is_near({-1, 0, 4}, 1e-8));
                 });
  }
}

TEST(Lstsq, ALargeRegressionSettlesTheItemsThatAPenaltyRowDwarfs) {
  LargeRegression problem;
  problem.values[1] = 1e30;
  problem.b[0] = 1e30 * problem.answer[1];
  problem.expect_slopes(regress(problem.matrix(), problem.b, {.device = Device::cpu()}), 1e-6);
}

TEST_P(OnDevice, ALargeRegressionSharesASlopeBetweenHugeDependentColumns) {
  LargeRegression problem(GetParam());
  problem.change_column(0, [](double entry) { return entry * 1e16; });
  problem.add_twin(2);
  auto [result, x] = regress(problem.matrix(), problem.b, on_device(), {.intercept = true});
  EXPECT_NEAR(x[problem.size] / x[0], 2, 1e-6);
  x[0] *= 5e16;
  problem.expect_slopes({result, x}, 1e-6);
}

}  // namespace
}  // namespace thalweg::test
