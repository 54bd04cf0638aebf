// The preconditioner low-rank, on kernel matrices in every form.
#include "support/kernel_matrices.hpp"

namespace thalweg::test {
namespace {

constexpr Preconditioner low_rank = Preconditioner::low_rank;

TEST_P(OnDevice, LowRankSolvesAKernelSystemInFewStepsInEveryForm) {
  const Entries matrix = kernel_matrix(260, 0.6, 1e-6);
  const Vector b = random_vector(matrix.size, 1);
  const Vector diagonal(matrix.size, 1 + 1e-6);
  MatrixFree<double> with_diagonal = matrix_free(matrix);
  with_diagonal.diagonal = diagonal;
  const Options options = on_device({.preconditioner = low_rank, .rtol = 1e-7});
  for (const Matrix<double>& form :
       {dense_form(matrix), dense_form(matrix, Triangle::upper), matrix.csr(),
        Matrix<double>(with_diagonal), Matrix<double>(matrix_free(matrix))}) {
    const auto [result, x] = solve_in(form, b, options);
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_LE(relative_residual(matrix, b, x), 1e-7);
    // Jacobi takes over a thousand.
    EXPECT_LE(result.iterations, 40) << result;
    EXPECT_LE(statistics_of(result).rank, matrix.size / 2);
  }
}

TEST_P(OnDevice, LowRankTakesTheRankThatIsGiven) {
  const Entries matrix = kernel_matrix(150, 0.3, 1e-3);
  const auto solve_with = [&](int rank) {
    return solve_in(dense_form(matrix), random_vector(matrix.size, 1),
                    on_device({.preconditioner = low_rank, .preconditioner_rank = rank}))
        .result;
  };
  const Result low = solve_with(20);
  const Result high = solve_with(110);
  EXPECT_TRUE(low.converged() && high.converged());
  EXPECT_EQ(statistics_of(low).rank, 20);
  EXPECT_EQ(statistics_of(high).rank, 110);
  EXPECT_LT(2 * high.iterations, low.iterations);
  EXPECT_TRUE(solve_with(1000).converged());
  EXPECT_THAT(error_of([&] { solve_with(0); }), HasSubstr("must be at least 1"));
}

TEST_P(OnDevice, LowRankDoesNotDependOnTheUnitsOfTheRows) {
  const Entries matrix = kernel_matrix(120, 0.6, 1e-4);
  const auto unit = [](Index i) { return std::exp2(static_cast<double>(i * 7 % 41) - 20); };
  const Vector answer = random_vector(matrix.size, 1);
  Vector b = matrix.times(answer);
  for (Index i = 0; i < matrix.size; ++i) {
    b[i] *= unit(i);
  }
  auto [result, x] = solve_in(dense_form(rescaled(matrix, unit)), b,
                              on_device({.preconditioner = low_rank, .rtol = 1e-12}));
  for (Index i = 0; i < matrix.size; ++i) {
    x[i] *= unit(i);
  }
  EXPECT_EQ(result.status, Status::converged) << result;
  EXPECT_LE(result.iterations, 60);
  EXPECT_LT(relative_error(x, answer), 1e-4);
}

TEST_P(OnDevice, LowRankStopsEarlyWhereTheSpectrumIsFlat) {
  const Result result = expect_solved(tridiagonal(600, 3), on_device({.preconditioner = low_rank}));
  EXPECT_LT(statistics_of(result).rank, 200);
  for (const Index size : {1, 2, 3}) {
    expect_solved(tridiagonal(size, 2), on_device({.preconditioner = low_rank}));
  }
}

TEST_P(OnDevice, LowRankServesASystemInFloat) {
  const Entries matrix = kernel_matrix(150, 0.5, 1e-1);
  const Vector answer = random_vector(matrix.size, 1);
  const auto [result, x] = solve_in(dense_form<float>(matrix), matrix.times(answer),
                                    on_device({.preconditioner = low_rank, .rtol = 1e-6}));
  EXPECT_EQ(result.status, Status::converged) << result;
  EXPECT_LE(result.iterations, 20);
  EXPECT_LT(relative_error(x, answer), 1e-3);
}

TEST(LowRank, IsKeptByAutoThoughSlowIfPlainStepsAreHopeless) {
  Entries matrix = kernel_matrix(400, 0.6, 0);
  const Vector exponents = random_vector(matrix.size, 3);
  for (Index i = 0; i < matrix.size; ++i) {
    matrix.list[i * matrix.size + i].value += std::pow(1e3, exponents[i] - 1);
  }
  const Result result = solve_in<double>(matrix_free(matrix), random_vector(matrix.size, 2),
                                         {.device = Device::cpu()})
                            .result;
  EXPECT_EQ(result.status, Status::converged) << result;
  EXPECT_EQ(result.preconditioner, low_rank);
  EXPECT_THAT(result, testing::Not(has_note("to none")));
}

TEST(LowRank, IsWhatAutoMovesToForASlowKernelOperator) {
  const Entries matrix = kernel_matrix(400, 0.6, 1e-8);
  const auto [result, x] = solve_in<double>(matrix_free(matrix), random_vector(matrix.size, 2),
                                            {.rtol = 1e-5, .device = Device::cpu()});
  EXPECT_EQ(result.status, Status::converged) << result;
  EXPECT_EQ(result.preconditioner, low_rank);
  EXPECT_LT(result.iterations, 500);
}

}  // namespace
}  // namespace thalweg::test
