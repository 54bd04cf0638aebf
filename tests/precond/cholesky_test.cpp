// The preconditioner cholesky, on sparse and on dense matrices, and on multigrid's coarsest level.
#include <numeric>

#include "support/batches.hpp"
#include "support/kernel_matrices.hpp"

namespace thalweg::test {
namespace {

constexpr Preconditioner cholesky = Preconditioner::cholesky;

/// The matrix of a beam, whose condition number grows with the fourth power of its size.
Entries beam(Index size) {
  Entries matrix{size};
  for (Index i = 0; i < size; ++i) {
    for (Index k = 0; k <= std::min<Index>(i, 2); ++k) {
      matrix.add_pair(i, i - k, std::array{6.0, -4.0, 1.0}[k]);
    }
  }
  return matrix;
}

TEST_P(OnDevice, CholeskySolvesAnIllConditionedSystemInAStepOrTwo) {
  const Entries matrix = beam(300);
  // Whole numbers keep b exact.
  Vector answer = random_vector(matrix.size, 1);
  std::ranges::transform(answer, answer.begin(), [](double item) { return std::round(99 * item); });
  for (const Matrix<double>& form : {matrix.csr(), dense_form(matrix)}) {
    const auto [result, x] =
        solve_in(form, matrix.times(answer), on_device({.preconditioner = cholesky}));
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_LE(result.iterations, 2);
    EXPECT_LT(relative_error(x, answer), 1e-6);
    EXPECT_EQ(statistics_of(result).repairs, 0);
  }
}

TEST_P(OnDevice, DenseCholeskyReadsOnlyTheStoredTriangleInEitherLayoutAndPrecision) {
  const Entries matrix = rescaled(kernel_matrix(70, 0.5, 0.1), [](Index i) { return 1 + i % 5; });
  const Vector answer = random_vector(matrix.size, 1);
  in_both_precisions([&]<class T>(T) {
    for (const Triangle triangle : {Triangle::full, Triangle::lower, Triangle::upper}) {
      for (const Layout layout : {Layout::row_major, Layout::column_major}) {
        const auto [result, x] =
            solve_in(dense_form<T>(matrix, triangle, layout), matrix.times(answer),
                     on_device({.preconditioner = cholesky}));
        EXPECT_EQ(result.status, Status::converged) << result;
        EXPECT_LT(relative_error(x, answer), 1e4 * std::numeric_limits<T>::epsilon());
        EXPECT_EQ(statistics_of(result).precision, Precision::in_double);
      }
    }
  });
}

TEST_P(OnDevice, CholeskyReusesItsAnalysisOnlyWhileThePatternLasts) {
  const Vector b = random_vector(144, 1);
  std::optional<Solver<double>> solver;
  const auto reuses = [&](const Entries& matrix, Reuse reuse) {
    if (solver) {
      solver->update(matrix.csr(), reuse);
    } else {
      solver.emplace(matrix.csr(), on_device({.preconditioner = cholesky}));
    }
    Vector x(matrix.size);
    const Result result = solver->solve(b, x);
    EXPECT_LE(relative_residual(matrix, b, x), 1e-12);
    EXPECT_EQ(result.iterations, 1);
    return statistics_of(result).reused_analysis;
  };
  EXPECT_FALSE(reuses(free_grid(12, 1), Reuse::analysis));
  EXPECT_TRUE(reuses(free_grid(12, 2), Reuse::analysis));
  EXPECT_FALSE(reuses(free_grid(12, 3), Reuse::nothing));
  Entries other = free_grid(12, 3);
  other.add_pair(100, 3, 0.5);
  EXPECT_FALSE(reuses(other, Reuse::analysis));
  Entries moved = free_grid(12, 3);
  moved.add_pair(100, 4, 0.5);
  EXPECT_FALSE(reuses(moved, Reuse::analysis));
}

TEST_P(OnDevice, CholeskyFindsTheShortestSolutionOfASingularSystem) {
  const Entries matrix = free_grid(12, 0);
  Vector answer = random_vector(matrix.size, 1);
  const double mean = std::accumulate(answer.begin(), answer.end(), 0.0) / 144;
  std::ranges::transform(answer, answer.begin(), [mean](double item) { return item - mean; });
  for (const Matrix<double>& form : {matrix.csr(), dense_form(matrix)}) {
    const auto [result, x] =
        solve_in(form, matrix.times(answer),
                 on_device({.preconditioner = cholesky, .null_space = NullSpace{}}));
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_LE(result.iterations, 3);
    EXPECT_LT(relative_error(x, answer), 1e-7);
  }
}

/// A free grid whose null vector is not constant, and so is not found.
std::pair<Entries, Vector> with_hidden_null_vector(Index side) {
  const auto scale = [](Index i) { return 1.5 + std::sin(static_cast<double>(i)); };
  Vector null_vector(side * side);
  for (Index i = 0; i < side * side; ++i) {
    null_vector[i] = 1 / scale(i);
  }
  return {rescaled(free_grid(side, 0), scale), null_vector};
}

TEST(Cholesky, NeverCallsALoadThatIsOutOfReachSolved) {
  for (Index side = 8; side < 20; ++side) {
    const auto [matrix, null_vector] = with_hidden_null_vector(side);
    for (const double share : {1e-4, 1e-2}) {
      Vector b = matrix.times(random_vector(matrix.size, side));
      std::ranges::transform(b, null_vector, b.begin(),
                             [share](double item, double along) { return item + share * along; });
      for (const Preconditioner kind : {cholesky, Preconditioner::automatic}) {
        const Result result =
            solve_in(matrix.csr(), b, {.preconditioner = kind, .device = Device::cpu()}).result;
        EXPECT_FALSE(result.converged()) << side << result;
      }
    }
  }
}

TEST(Cholesky, DoesNotTakeTheRoundingOfANullVectorForNegativeCurvature) {
  for (Index side = 8; side < 20; ++side) {
    const Entries matrix = with_hidden_null_vector(side).first;
    const Vector b = matrix.times(random_vector(matrix.size, side));
    const Result result =
        solve_in(dense_form(matrix), b,
                 {.preconditioner = cholesky, .rtol = 1e-17, .device = Device::cpu()})
            .result;
    EXPECT_NE(result.status, Status::not_positive_definite) << side << result;
    EXPECT_LT(result.relative_residual, 1e-12);
  }
}

TEST_P(OnDevice, CholeskyDoesNotHideThatAMatrixIsIndefinite) {
  const Entries matrix = tridiagonal(50, 1);
  for (const Matrix<double>& form : {matrix.csr(), dense_form(matrix)}) {
    const Result result =
        solve_in(form, Vector(50, 1), on_device({.preconditioner = cholesky})).result;
    EXPECT_EQ(result.status, Status::not_positive_definite) << result;
    EXPECT_GT(statistics_of(result).repairs, 0);
  }
}

TEST_P(OnDevice, FactorsServeManyRightHandSidesAtOnce) {
  const Entries matrix = kernel_matrix(90, 0.5, 1e-3);
  const Vector answers = random_vector(5 * matrix.size, 1);
  std::vector<Vector> sides;
  sides.reserve(5);
  for (Index k = 0; k < 5; ++k) {
    sides.push_back(matrix.times(part_of(answers, k, matrix.size)));
  }
  for (const Preconditioner kind : {cholesky, Preconditioner::low_rank}) {
    for (const Matrix<double>& form : {matrix.csr(), dense_form(matrix)}) {
      Vector x(answers.size());
      const BatchResult result =
          solve_many(form, joined(sides), x, on_device({.preconditioner = kind, .rtol = 1e-12}));
      EXPECT_TRUE(result.converged()) << result;
      EXPECT_LE(result.summary.iterations, kind == cholesky ? 2 : 40);
      EXPECT_LT(relative_error(x, answers), 1e-6);
    }
  }
}

TEST_P(OnDevice, MultigridFactorisesALargeCoarsestLevel) {
  Options options = on_device({.preconditioner = Preconditioner::amg, .coarsest_size = 2500});
  const Result direct = expect_solved(free_grid(48, 1e-3), options);
  EXPECT_EQ(statistics_of(direct).levels, 1);
  EXPECT_EQ(direct.iterations, 1);
  // A dense inverse would have over 400 times the matrix's entries.
  EXPECT_LT(statistics_of(direct).fill, 25);

  options.coarsest_size = 1500;
  for (const double shift : {1e-3, 0.0}) {
    const Result two_level = expect_solved(free_grid(64, shift), options);
    EXPECT_EQ(statistics_of(two_level).levels, 2);
    EXPECT_LE(two_level.iterations, 12);
  }
}

TEST(Cholesky, RefusesWhatItCannotDo) {
  const Entries matrix = small_system();
  const auto refusal = [&](const Matrix<double>& form, const Options& options) {
    return error_of([&] { solve_in(form, small_b, options); });
  };
  EXPECT_THAT(refusal(matrix_free(matrix), {.preconditioner = cholesky}),
              HasSubstr("needs the matrix's entries"));
  EXPECT_THAT(refusal(matrix.csr(), {.preconditioner = cholesky, .float_preconditioner = true}),
              HasSubstr("storage in float is for"));
  EXPECT_THAT(refusal(matrix.csr(), {.preconditioner = cholesky, .preconditioner_rank = 2}),
              HasSubstr("is for low-rank"));
  EXPECT_THAT(refusal(matrix.csr(), {.preconditioner = Preconditioner::sketch}),
              HasSubstr("is for lstsq only"));
}

}  // namespace
}  // namespace thalweg::test
