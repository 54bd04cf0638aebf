// LSMR with the preconditioners sketch and cholesky, and when auto takes them.
#include "support/kernel_matrices.hpp"
#include "support/regressions.hpp"
#include "support/tall_regressions.hpp"

namespace thalweg::test {
namespace {

constexpr Preconditioner sketch = Preconditioner::sketch;
constexpr Preconditioner cholesky = Preconditioner::cholesky;

enum Form { dense, sparse, matrix_free_form };

Solution regress(const TallRegression& problem, int form, const Options& options,
                 const Regression<double>& terms = {}) {
  Vector x(problem.columns + (terms.intercept ? 1 : 0));
  Result result =
      lstsq(matrix_in_form<double>(form, problem.rows, problem.columns, problem.entries), problem.b,
            x, options, terms);
  return {std::move(result), std::move(x)};
}

void expect_errors(const Result& result, const TallRegression& problem, double tolerance) {
  EXPECT_EQ(result.rank, problem.columns);
  EXPECT_THAT(result.standard_errors, is_near(Vector(problem.columns, problem.standard_error),
                                              tolerance * problem.standard_error));
}

TEST_P(OnDevice, SketchGivesTheMinimiserTheRankAndTheStandardErrorsInEveryForm) {
  const TallRegression problem(8192, 4, 26, 1e-9);
  for (const int form : {dense, sparse, matrix_free_form}) {
    const auto [result, x] = regress(problem, form, on_device({.preconditioner = sketch}));
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_EQ(result.preconditioner, sketch);
    EXPECT_LT(relative_error(x, problem.x), 1e-7) << result;
    EXPECT_NEAR(result.residual_norm, problem.residual_norm, 1e-5 * problem.residual_norm);
    expect_errors(result, problem, 1e-5);
  }
}

TEST(Sketch, TakesAboutAsManyStepsWhateverTheConditionNumber) {
  // A ridge rules standard errors out, and with them the correction that makes the factor exact.
  for (const int octaves : {0, 13, 26}) {
    const TallRegression problem(16384, 16, octaves, 1e-8);
    const auto [result, x] = regress(problem, dense, {.preconditioner = sketch}, {.ridge = 1e-40});
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_LE(result.iterations, 22) << octaves;
    EXPECT_GE(result.iterations, 6) << octaves;
    EXPECT_LT(relative_error(x, problem.x), 1e-7) << result;
  }
}

TEST(Sketch, SaysWhereItsStandardErrorsAreEstimates) {
  // Each column has 64 rows of its own, whose entries are all its length over 8.
  constexpr Index columns = 700;
  constexpr Index rows = 64 * columns;
  std::vector<Index> row_of(rows);
  std::vector<Index> column_of(rows);
  Vector values(rows);
  Vector b(rows);
  for (Index i = 0; i < rows; ++i) {
    row_of[i] = i;
    column_of[i] = i / 64;
    values[i] = static_cast<double>(1 + column_of[i] % 9) / 8;
    b[i] = values[i] + (i % 2 == 0 ? 1 : -1);
  }
  Vector x(columns);
  const Result result = lstsq(Coo<double>{rows, columns, row_of, column_of, values}, b, x,
                              {.preconditioner = sketch});
  EXPECT_THAT(x, is_near(Vector(columns, 1), 1e-9));
  EXPECT_THAT(result, has_note("the standard errors are estimates"));
  ASSERT_EQ(std::ssize(result.standard_errors), columns);
  for (Index j = 0; j < columns; ++j) {
    EXPECT_NEAR(result.standard_errors[j] * static_cast<double>(1 + j % 9), std::sqrt(64.0 / 63),
                0.05);
  }
}

TEST_P(OnDevice, FactorsAgreeWithQrUnderWeightsAnInterceptOffsetsAndARidge) {
  TallRegression problem(256, 8, 10, 0.1);
  for (Index i = 0; i < problem.rows; ++i) {
    problem.entries[i * 8] += 1e6;
    problem.entries[i * 8 + 1] = 1e-9 * (problem.entries[i * 8 + 1] + 3);
  }
  Vector weights = random_vector(problem.rows, 3);
  std::ranges::transform(weights, weights.begin(),
                         [](double item) { return std::max(item + 0.8, 0.0); });
  for (const double ridge : {0.0, 1e-3}) {
    const Regression<double> terms{.weights = weights, .intercept = true, .ridge = ridge};
    const Solution exact = regress(problem, dense, {.method = Method::qr}, terms);
    for (const Preconditioner kind : {sketch, cholesky}) {
      for (const int form : {dense, sparse}) {
        const auto [result, x] = regress(problem, form, on_device({.preconditioner = kind}), terms);
        EXPECT_EQ(result.status, Status::converged) << result;
        EXPECT_LE(result.iterations, 8);
        EXPECT_EQ(result.rank, 9);
        const bool has_errors = ridge == 0 && (kind == sketch || form == dense);
        ASSERT_EQ(result.standard_errors.size(), has_errors ? x.size() : 0) << result;
        for (std::size_t j = 0; j < x.size(); ++j) {
          EXPECT_NEAR(x[j] / exact.x[j], 1, 1e-6);
          EXPECT_NEAR(has_errors ? result.standard_errors[j] / exact.result.standard_errors[j] : 1,
                      1, 1e-6);
        }
      }
    }
  }
}

/// The last column is a copy of the first, so the shortest minimiser shares that one's item evenly.
TallRegression with_twin(TallRegression problem) {
  Vector entries;
  for (Index i = 0; i < problem.rows; ++i) {
    const auto row = problem.entries.begin() + i * problem.columns;
    entries.insert(entries.end(), row, row + problem.columns);
    entries.push_back(*row);
  }
  problem.entries = std::move(entries);
  ++problem.columns;
  problem.x.push_back(problem.x[0] /= 2);
  return problem;
}

TEST_P(OnDevice, FactorsFindTheShortestMinimiserOfDependentColumns) {
  const TallRegression problem = with_twin(TallRegression(8192, 4, 8, 1e-3));
  for (const Preconditioner kind : {sketch, cholesky}) {
    const auto [result, x] = regress(problem, dense, on_device({.preconditioner = kind}));
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_EQ(result.warning, "");
    EXPECT_EQ(result.rank, kind == sketch ? std::optional<Index>(4) : std::nullopt);
    EXPECT_TRUE(result.standard_errors.empty());
    EXPECT_LT(relative_error(x, problem.x), 1e-6) << result;
  }
}

TEST(LstsqFactors, DoNotMagnifyTheRoundingOfFloatAlongANullVector) {
  const TallRegression problem = with_twin(TallRegression(65536, 16, 2, 1));
  std::vector<float> x(problem.columns);
  const Result result =
      lstsq(matrix_in_form<float>(dense, problem.rows, problem.columns, problem.entries),
            converted<float>(problem.b), x, {.preconditioner = cholesky, .device = Device::cpu()});
  EXPECT_EQ(result.status, Status::converged) << result;
  EXPECT_LT(relative_error(Vector(x.begin(), x.end()), problem.x), 1e-2);
}

TEST(LstsqFactors, AreNotDeceivedByTheRoundingOfLongSumsOfEqualTerms) {
  // An intercept, and an indicator for each group. The shortest x gives the intercept this share.
  constexpr Index rows = 200000;
  for (const Index groups : {10, 30, 50}) {
    std::vector<Index> offsets{0};
    std::vector<Index> indices;
    Vector b;
    for (Index i = 0; i < rows; ++i) {
      indices.insert(indices.end(), {0, 1 + i % groups});
      offsets.push_back(std::ssize(indices));
      b.push_back(static_cast<double>(i % groups));
    }
    const Vector ones(indices.size(), 1);
    Vector x(groups + 1);
    const Result result = lstsq(Csr<double>{rows, groups + 1, offsets, indices, ones}, b, x,
                                {.preconditioner = cholesky, .device = Device::cpu()});
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_EQ(result.rank.value_or(groups), groups);
    const auto count = static_cast<double>(groups);
    EXPECT_NEAR(x[0], count * (count - 1) / 2 / (count + 1), 1e-6);
  }
}

TEST(LstsqFactors, KeepAColumnThatItsOffsetSwampsOrWarn) {
  TallRegression problem(8192, 2, 0, 0);
  for (Index i = 0; i < problem.rows; ++i) {
    problem.entries[2 * i] = 1.7e12 + static_cast<double>(i % 4);
    problem.b[i] = 5 * static_cast<double>(i % 4);
  }
  for (const int form : {dense, sparse, matrix_free_form}) {
    const auto [result, x] = regress(
        problem, form, {.preconditioner = sketch, .device = Device::cpu()}, {.intercept = true});
    EXPECT_TRUE(std::ranges::any_of(x, [](double item) { return std::abs(item - 5) < 1e-3; }) ||
                !result.warning.empty() || !result.converged())
        << form << result;
  }
}

TEST(Sketch, GivesNoStandardErrorsFromAResidualThatMayNotBeTheLeast) {
  const Result result = regress(TallRegression(16384, 16, 4, 1e-9), dense,
                                {.preconditioner = sketch, .rtol = 1e-3, .device = Device::cpu()})
                            .result;
  EXPECT_EQ(result.rank, 16);
  EXPECT_TRUE(result.standard_errors.empty());
  EXPECT_THAT(result, has_note("no standard errors"));
}

TEST(LstsqAuto, TakesAFactorForATallMatrixBeyondQrAndASketchIfThatIsNotEnough) {
  for (const auto& [octaves, kind] : {std::pair(16, cholesky), std::pair(28, sketch)}) {
    const TallRegression problem(1 << 20, 4, octaves, 1e-9);
    const auto [result, x] = regress(problem, dense, {.device = Device::cpu()});
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_EQ(result.preconditioner, kind);
    EXPECT_LT(relative_error(x, problem.x), 1e-6) << result;
    expect_errors(result, problem, 1e-4);
  }
}

/// The differences of neighbours along a chain, and the first item itself.
struct Differences {
  explicit Differences(Index size) : answer(random_vector(size, 1)) {
    for (Index i = 0; i < size; ++i) {
      matrix.list.push_back({i, i, 1});
      if (i > 0) {
        matrix.list.push_back({i, i - 1, -1});
      }
    }
    matrix.size = size;
  }

  Solution solve(const Options& options) const {
    Vector x(matrix.size);
    Result result = lstsq(matrix.csr(), matrix.times(answer), x, options);
    return {std::move(result), std::move(x)};
  }

  Entries matrix;
  Vector answer;
};

TEST(LstsqAuto, MovesToCholeskyOnASlowSparseProblemUnlessThePlainStepsAreAskedFor) {
  const Differences problem(5000);
  const auto [result, x] = problem.solve({.device = Device::cpu(), .history = true});
  EXPECT_EQ(result.preconditioner, cholesky);
  EXPECT_LT(result.iterations, 500);
  EXPECT_EQ(std::ssize(result.history), result.iterations + 1);
  EXPECT_LT(relative_error(x, problem.answer), 1e-9);
  for (const Options& plain :
       {Options{.method = Method::lsmr}, Options{.rtol = 1e-3}, Options{.max_iterations = 900}}) {
    EXPECT_EQ(problem.solve(plain).result.preconditioner, Preconditioner::none);
  }
}

TEST(LstsqFactors, AreRefusedWhereTheyCannotServe) {
  const TallRegression problem(64, 4, 2, 0.1);
  const auto refusal = [&](int form, const Options& options, const Regression<double>& terms) {
    return error_of([&] { regress(problem, form, options, terms); });
  };
  EXPECT_THAT(refusal(matrix_free_form, {.preconditioner = cholesky}, {}),
              HasSubstr("needs the matrix's entries"));
  EXPECT_THAT(refusal(dense, {.preconditioner = sketch}, {.nonnegative = true}),
              HasSubstr("is for the method lsmr"));
  EXPECT_THAT(refusal(dense, {.method = Method::cgls, .preconditioner = cholesky}, {}),
              HasSubstr("is for the method lsmr"));
  EXPECT_THAT(refusal(dense, {.preconditioner = Preconditioner::low_rank}, {}),
              HasSubstr("is for solve only"));
}

}  // namespace
}  // namespace thalweg::test
