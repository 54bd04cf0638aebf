// One matrix, with many right-hand sides, starts or step sizes.
#include <cmath>
#include <numbers>

#include "support/batches.hpp"

namespace thalweg::test {
namespace {

/// Side k mixes k + 1 eigenvectors of tridiag(-1, d, -1), and so takes that many steps of CG.
Vector graded_sides(Index size, Index count) {
  Vector b(size * count);
  for (Index k = 0; k < count; ++k) {
    for (Index mode = 0; mode <= k; ++mode) {
      for (Index i = 0; i < size; ++i) {
        b[k * size + i] +=
            std::sin(std::numbers::pi * static_cast<double>((5 * mode + 3) * (i + 1)) /
                     static_cast<double>(size + 1));
      }
    }
  }
  return b;
}

TEST_P(OnDevice, EachRightHandSideEndsAtItsOwnStepAsIfAlone) {
  const Entries matrix = tridiagonal(70, 2.5);
  const Vector dense = matrix.dense();
  const Vector b = graded_sides(70, 11);
  for (const Matrix<double>& form :
       {matrix.csr(), Matrix<double>(Dense<double>{70, 70, dense}),
        Matrix<double>(Dense<double>{70, 70, dense}).with_triangle(Triangle::upper),
        Matrix<double>(matrix_free(matrix))}) {
    Vector x(b.size());
    const BatchResult batch = solve_many(form, b, x, on_device({.history = true}));
    for (Index k = 0; k < 11; ++k) {
      const Solution alone =
          solve_in(form, part_of(b, k, 70), {.device = Device::cpu(), .history = true});
      const Result member = batch[k];
      EXPECT_EQ(member.iterations, k + 1);
      EXPECT_LE(relative_residual(matrix, part_of(b, k, 70), part_of(x, k, 70)), 1e-8);
      EXPECT_THAT(part_of(x, k, 70), is_near(alone.x, 1e-11));
      ASSERT_EQ(member.history.size(), k + 2);
      EXPECT_NEAR(member.history[1].objective, alone.result.history[1].objective, 1e-10);
      EXPECT_NEAR(member.spectrum.value_or(Spectrum{}).max,
                  alone.result.spectrum.value_or(Spectrum{1, 1}).max, 1e-5);
    }
  }
}

TEST_P(OnDevice, ManyRightHandSidesOnAMeshTakeTheStepsOfOneInBothPrecisions) {
  const Entries matrix =
      entries_of(generate(GetParam() == Device::cpu() ? "diffusion3d:12" : "diffusion3d:4"));
  const Index count = GetParam() == Device::cpu() ? 77 : 9;
  in_both_precisions([&]<class T>(T) {
    const Options options = on_device(
        {.preconditioner = Preconditioner::jacobi, .rtol = sizeof(T) == 4 ? 1e-4 : 1e-10});
    const Vector b = random_vector(count * matrix.size, 1);
    std::vector<T> x(b.size());
    const BatchResult batch = solve_many(matrix.csr<T>(), converted<T>(b), x, options);
    for (Index k = 0; k < count; k += 4) {
      const Vector side = part_of(b, k, matrix.size);
      EXPECT_LE(relative_residual(matrix, side, part_of(converted<double>(x), k, matrix.size)),
                1.01 * *options.rtol);
      EXPECT_NEAR(batch[k].iterations, solve_in(matrix.csr<T>(), side, options).result.iterations,
                  2);
    }
  });
}

TEST_P(OnDevice, OneRightHandSideTakesManyStepSizesAndStarts) {
  // For 2 I, a step t leaves |1 - 2t| of the error, and diverges from 1 on.
  const Entries matrix = from_rows({{2, 0}, {0, 2}});
  const Vector steps{0.5, 0.25, 0.45, 1.5, 0.25};
  Vector x{0, 0, 0, 0, 0, 0, 0, 0, 1, 2};
  const BatchResult batch = solve_many(
      matrix.csr(), Vector{2, 4}, x, on_device({.method = Method::steepest, .rtol = 2e-6}), steps);
  EXPECT_THAT(statuses_of(batch),
              ElementsAre(Status::converged, Status::converged, Status::converged, Status::diverged,
                          Status::converged));
  EXPECT_THAT(batch.members, ElementsAre(testing::Field(&Member::iterations, 1),
                                         testing::Field(&Member::iterations, 19),
                                         testing::Field(&Member::iterations, 6), testing::_,
                                         testing::Field(&Member::iterations, 0)));
  EXPECT_THAT(x, is_near({1, 2, 1, 2, 1, 2, 0, 0, 1, 2}, 1e-5));
}

TEST_P(OnDevice, ABadRightHandSideSpoilsNoOther) {
  const Entries chain = from_rows({{1, -1, 0, 0}, {-1, 2, -1, 0}, {0, -1, 2, -1}, {0, 0, -1, 1}});
  const Vector good{3, -1, 0, -2};
  const Vector b = joined({good,
                           {3, -1, 0, 0},
                           {0, std::nan(""), 0, 0},
                           {0, 0, 0, 0},
                           {3e170, -1e170, 0, -2e170},
                           good});
  Vector x(24);
  const BatchResult batch =
      solve_many(chain.csr(), b, x, on_device({.preconditioner = Preconditioner::none}));
  EXPECT_THAT(statuses_of(batch),
              ElementsAre(Status::converged, testing::Ne(Status::converged), Status::non_finite,
                          Status::converged, Status::converged, Status::converged));
  EXPECT_THAT(part_of(x, 0, 4), is_near({3.75, 0.75, -1.25, -3.25}, 1e-12));
  EXPECT_EQ(part_of(x, 5, 4), part_of(x, 0, 4));
  EXPECT_NEAR(x[16], 3.75e170, 1e160);
}

TEST_P(OnDevice, MembersThatStepTogetherAreStillRefinedAndLimited) {
  const Entries matrix = tridiagonal(200, 2);
  Vector b(400);
  for (int i = 0; i < 400; ++i) {
    b[i] = 1.0 / (i % 200 + 1);
  }
  const auto run = [&](Options options) {
    options.preconditioner = Preconditioner::jacobi;
    Vector x(400);
    const BatchResult batch = solve_many(matrix.csr(), b, x, on_device(options));
    EXPECT_NEAR(batch[1].relative_residual,
                relative_residual(matrix, part_of(b, 1, 200), part_of(x, 1, 200)),
                1e-2 * batch[1].relative_residual);
    return batch[1];
  };
  EXPECT_EQ(run({.rtol = 1e-15}).status, Status::stagnated);
  EXPECT_EQ(run({.max_iterations = 40}).iterations, 40);
  EXPECT_EQ(run({.max_seconds = 0}).status, Status::max_seconds);
}

TEST_P(OnDevice, ManyRightHandSidesShareOneSetUp) {
  const Entries matrix = tridiagonal(1000, 2);
  const Vector b = random_vector(3000, 1);
  Vector x(3000);
  const BatchResult batch = solve_many(matrix.csr(), b, x, on_device());
  EXPECT_EQ(batch.summary.preconditioner,
            GetParam() == Device::cpu() ? Preconditioner::amg : Preconditioner::cholesky);
  EXPECT_LT(batch[2].iterations, 20);
  EXPECT_LE(relative_residual(matrix, part_of(b, 2, 1000), part_of(x, 2, 1000)), 1e-8);
}

TEST(SolveMany, RefusesLengthsThatDoNotFit) {
  const Matrix<double> matrix = small_system().csr();
  Vector x(6);
  Vector odd(7);
  EXPECT_THAT(error_of([&] { solve_many(matrix, small_b, odd); }), HasSubstr("x has 7 items"));
  EXPECT_THAT(error_of([&] { solve_many(matrix, Vector(9), x); }), HasSubstr("b has 9 items"));
  EXPECT_THAT(
      error_of([&] { solve_many(matrix, small_b, x, {.method = Method::steepest}, Vector{0.1}); }),
      HasSubstr("1 step sizes for 2 members"));
  EXPECT_THAT(error_of([&] {
                solve_many(matrix, small_b, x, {.method = Method::steepest}, Vector{-1, 0.1});
              }),
              HasSubstr("a step size"));
}

}  // namespace
}  // namespace thalweg::test
