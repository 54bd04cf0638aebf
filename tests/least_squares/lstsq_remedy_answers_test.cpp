// Each failure and warning of lstsq(), with its remedy.
#include <numeric>

#include "support/large_regression.hpp"

namespace thalweg::test {
namespace {

TEST(LstsqRemedy, QrFindsWhatHeavyRowsHideFromALargeIteration) {
  constexpr Index rows = 40000;
  constexpr Index size = 101;
  std::vector<Index> row_indices(size);
  std::vector<Index> column_indices(size);
  std::iota(column_indices.begin(), column_indices.end(), 0);
  // A heavy row makes the items add up to 0, and the others pull item j towards j.
  Vector values(size, 1e12);
  Vector b(rows);
  Vector expected(size);
  for (Index j = 0; j < size; ++j) {
    row_indices.push_back(j + 1);
    column_indices.push_back(j);
    values.push_back(1);
    b[j + 1] = static_cast<double>(j);
    expected[j] = static_cast<double>(j - 50);
  }
  const Coo<double> matrix{rows, size, row_indices, column_indices, values};
  EXPECT_THAT(regress(matrix, b, {.device = Device::cpu()}).result.warning,
              testing::AllOf(HasSubstr("rows swamp the rest"), HasSubstr("Choose the method qr")));
  const auto [result, x] = regress(matrix, b, {.method = Method::qr, .device = Device::cpu()});
  expect_clean(result);
  EXPECT_THAT(x, is_near(expected, 1e-9));
}

TEST(LstsqRemedy, ARidgeMendsNearlyDependentColumnsOfALargeRegression) {
  LargeRegression problem;
  problem.add_twin(1);
  problem.values.back() += 1e-9;
  const Options options{.device = Device::cpu()};
  EXPECT_THAT(regress(problem.matrix(), problem.b, options).result.warning,
              testing::AllOf(HasSubstr("nearly dependent"), HasSubstr("with a larger ridge")));
  Solution damped = regress(problem.matrix(), problem.b, options, {.ridge = 1e-4});
  // The ridge shares the first coefficient between the twins.
  damped.x[0] *= 2;
  problem.expect_slopes(damped, 1e-3);
}

TEST(LstsqRemedy, ARidgeOrOneColumnFewerMendsNearlyDependentColumns) {
  // The residual is orthogonal to both columns, which differ by a few hundred roundings.
  const Vector entries{1, 1 + 0x1p-44, 1, 1 - 0x1p-44, 1, 1 + 0x1p-44, 1, 1 - 0x1p-44, 2, 2};
  const Vector b{3, 3, 1, 1, 4};
  const Dense<double> matrix{5, 2, entries};
  EXPECT_THAT(regress(matrix, b, {}).result.warning, HasSubstr("Drop a column, or regularise"));
  const Solution damped = regress(matrix, b, {}, {.ridge = 1e-6});
  expect_clean(damped.result);
  EXPECT_THAT(damped.x, is_near({1, 1}, 1e-6));
  const Solution fewer = regress(Dense<double>{5, 1, entries, Layout::row_major, 2}, b, {});
  expect_clean(fewer.result);
  EXPECT_NEAR(fewer.x[0], 2, 1e-12);
}

TEST(LstsqRemedy, SubtractingAnOffsetRecoversAColumnThatVariesInItsLastDigit) {
  const Vector b{1, 2, 1, 2};
  const Vector times{1e16, 1e16 + 2, 1e16, 1e16 + 2};
  EXPECT_THAT(regress(Dense<double>{4, 1, times}, b, {}, {.intercept = true}).result.warning,
              HasSubstr("subtract the columns' offsets"));
  const auto [result, x] =
      regress(Dense<double>{4, 1, Vector{0, 2, 0, 2}}, b, {}, {.intercept = true});
  expect_clean(result);
  EXPECT_THAT(x, is_near({0.5, 1}, 1e-12));
}

TEST(LstsqRemedy, ColumnsOfLikeSizeGiveTheShortestMinimiserWithNoLossOfFit) {
  // The third column is the sum of the others, which have very different norms. So the shortest x
  // makes the short column from the difference of two long ones.
  const auto fit_with = [](double length) {
    return regress(
        Dense<double>{3, 3,
                      Vector{length, 1, length + 1, length, -1, length - 1, length, 0, length}},
        {1.3, -0.1, 0.9}, {});
  };
  const Result uneven = fit_with(1e11).result;
  EXPECT_THAT(uneven.warning, HasSubstr("give them like sizes"));
  EXPECT_NEAR(uneven.residual_norm, std::sqrt(0.06), 1e-12);
  const auto [result, x] = fit_with(1);
  expect_clean(result);
  EXPECT_THAT(x, is_near({0.7 / 3, 0.7 / 3, 1.4 / 3}, 1e-12));
}

TEST(LstsqRemedy, TheEntriesOfALargeOperatorKeepTheDigitsThatItsProductsLose) {
  LargeRegression problem;
  problem.change_column(0, [](double entry) { return entry + 1e14; });
  const auto product = [&problem](const std::vector<Index>& from, const std::vector<Index>& to) {
    return [&](std::span<const double> x, std::span<double> y, Stream) {
      std::ranges::fill(y, 0);
      for (std::size_t k = 0; k < from.size(); ++k) {
        y[to[k]] += problem.values[k] * x[from[k]];
      }
    };
  };
  const MatrixFree<double> products{
      .rows = problem.rows,
      .columns = problem.size,
      .apply = product(problem.column_indices, problem.row_indices),
      .apply_transposed = product(problem.row_indices, problem.column_indices)};
  const Options options{.device = Device::cpu()};
  EXPECT_THAT(regress(products, problem.b, options, {.intercept = true}).result.warning,
              HasSubstr("give the matrix's entries"));
  problem.expect_slopes(regress(problem.matrix(), problem.b, options, {.intercept = true}), 1e-6);
}

TEST_P(OnDevice, ALimitOrAToleranceThatEndsLeastSquaresCanBeRaised) {
  const Vector entries = random_vector(120, 1);
  const Vector b = random_vector(20, 2);
  const Stack<double> stack{1, Dense<double>{20, 6, entries}};
  const Vector expected = regress(stack[0], b, on_device()).x;
  for (const bool as_batch : {false, true}) {
    Vector x(6);
    const auto run = [&](Options options) {
      options.method = Method::cgls;
      return as_batch ? lstsq_batch(stack, b, x, on_device(options))[0]
                      : lstsq(stack[0], b, x, on_device(options));
    };
    EXPECT_THAT(run({.max_iterations = 2}).message, HasSubstr("continue from this x"));
    expect_clean(run({}));
    EXPECT_THAT(x, is_near(expected, 1e-9));
    x.assign(6, 0);
    EXPECT_THAT(run({.rtol = 1e-30}).message, HasSubstr("Raise rtol"));
    expect_clean(run({.rtol = 1e-12}));
    EXPECT_THAT(x, is_near(expected, 1e-9));
  }
}

TEST_P(OnDevice, AMembersWarningShowsInTheSummary) {
  const Vector values{1, 0, 1, 1, 1, 2, 1, 1e16, 1, 1e16 + 2, 1, 1e16};
  Vector x(4);
  const BatchResult batch =
      lstsq_batch({2, Dense<double>{3, 2, values}}, Vector{6, 0, 0}, x, on_device());
  EXPECT_THAT(batch.summary.warning,
              HasSubstr("1 of 2 members have a warning. The first is member 2"));
  EXPECT_THAT(batch[1].warning, HasSubstr("last digits"));
  EXPECT_FALSE(batch.details.contains(0));
}

TEST_P(OnDevice, ALooseToleranceThatHeavyRowsMeetAloneDrawsAWarningWhoseRemedyWorks) {
  const Vector entries{1e9, 1e9, 1, -1, 2, 1, -1, 3};
  const Vector b{3e9, -1, 4, 5};
  const Dense<double> matrix{4, 2, entries};
  Vector x(2);
  const Result loose = lstsq(matrix, b, x, on_device({.method = Method::lsmr, .rtol = 1e-6}));
  EXPECT_EQ(loose.status, Status::converged);
  EXPECT_THAT(loose.warning, HasSubstr("Leave rtol to its default"));
  EXPECT_EQ(lstsq(matrix, b, x, on_device({.method = Method::lsmr})).warning, "");
  EXPECT_THAT(x, is_near({1, 2}, 1e-6));
}

TEST(LstsqRemedy, RowsThatALooseToleranceHidesDrawAWarningInALargerRegression) {
  constexpr Index rows = 1200;
  constexpr Index size = 25;
  const Vector entries = random_vector(rows * size, 1);
  const Matrix<double> matrix = matrix_in_form<double>(1, rows, size, entries);
  Vector b(rows);
  for (Index k = 0; k < rows * size; ++k) {
    b[k / size] += entries[k];
  }
  for (const double heavy : {1e10, 1e11, 1e12, 1e13}) {
    Vector weights(rows, 1);
    weights[0] = weights[1] = heavy;
    const auto [result, x] = regress(
        matrix, b, {.method = Method::lsmr, .rtol = 1e-6, .device = Device::cpu()}, {weights});
    EXPECT_TRUE(!result.warning.empty() || testing::Matches(is_near(Vector(size, 1), 0.05))(x))
        << heavy;
  }
}

}  // namespace
}  // namespace thalweg::test
