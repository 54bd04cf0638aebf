// The factorised preconditioners over ranks.
#include "distributed/ranks_fixture.hpp"
#include "support/kernel_matrices.hpp"
#include "support/tall_regressions.hpp"

namespace thalweg::test {
namespace {

TEST(FactorsOverRanks, CholeskySolvesInOneStepOnEveryPartition) {
  const Entries matrix = free_grid(14, 1e-4);
  const Vector answer = random_vector(matrix.size, 1);
  for (const Part part : parts_of(matrix.size)) {
    const auto [result, x] = solve_spread(matrix, matrix.times(answer), part,
                                          {.preconditioner = Preconditioner::cholesky});
    EXPECT_EQ(result.iterations, 1) << result;
    EXPECT_LT(relative_error(x, answer), 1e-9);
  }
}

TEST(FactorsOverRanks, MultigridFactorisesALargeCoarsestLevel) {
  const Entries matrix = free_grid(64, 1e-3);
  const Vector b = random_vector(matrix.size, 1);
  const auto [result, x] =
      solve_spread(matrix, b, part_by(matrix.size, {0, 2, 0, 1}),
                   {.preconditioner = Preconditioner::amg, .coarsest_size = 1500});
  EXPECT_EQ(statistics_of(result).levels, 2);
  EXPECT_LE(result.iterations, 16);
  EXPECT_LE(relative_residual(matrix, b, x), 1e-8);
}

TEST(FactorsOverRanks, LowRankDrawsTheColumnsThatOneProcessDoes) {
  const Entries matrix = kernel_matrix(100, 0.6, 1e-4);
  const Vector b = random_vector(matrix.size, 1);
  const Options options{.preconditioner = Preconditioner::low_rank};
  const Result single = solve_in(matrix.csr(), b, alone(options)).result;
  for (const Part part : {even_part(matrix.size), part_by(matrix.size, {0, 2, 0, 1})}) {
    const auto [result, x] = solve_spread(matrix, b, part, options);
    EXPECT_EQ(statistics_of(result).rank, statistics_of(single).rank);
    EXPECT_NEAR(result.iterations, single.iterations, 2);
    EXPECT_LE(relative_residual(matrix, b, x), 1e-8);
  }
}

TEST(FactorsOverRanks, LstsqFindsTheMinimiserAndTheStandardErrors) {
  const TallRegression problem(tests_gpus() ? 256 : 8192, 4, 12, 1e-6);
  for (const Preconditioner kind : {Preconditioner::sketch, Preconditioner::cholesky}) {
    for (const Part part : parts_of(problem.rows)) {
      const Vector own = Part{part.first * 4, part.end * 4}.of(problem.entries);
      Vector x(4);
      const Result result = lstsq(Dense<double>{part.size(), 4, own}, part.of(problem.b), x,
                                  over_ranks({.preconditioner = kind}));
      expect_same_on_all_ranks(result);
      EXPECT_LT(relative_error(x, problem.x), 1e-9) << result;
      EXPECT_THAT(result.standard_errors,
                  is_near(Vector(4, problem.standard_error), 1e-6 * problem.standard_error));
    }
  }
}

TEST(FactorsOverRanks, LstsqTakesSparseRowsWithXInParts) {
  const Entries matrix = tridiagonal(150, 2);
  const Vector answer = random_vector(matrix.size, 1);
  for (const Preconditioner kind : {Preconditioner::sketch, Preconditioner::cholesky}) {
    for (const Part part : parts_of(matrix.size)) {
      const OwnRows own(matrix, part);
      Vector x(part.size());
      const Result result = lstsq(own.matrix(), part.of(matrix.times(answer)), x,
                                  over_ranks({.preconditioner = kind}));
      expect_same_on_all_ranks(result);
      EXPECT_LE(result.iterations, 6) << result;
      EXPECT_EQ(result.rank, matrix.size);
      EXPECT_LT(relative_error(gathered(x, part, matrix.size), answer), 1e-9);
    }
  }
}

}  // namespace
}  // namespace thalweg::test
