// CG with one sum a step, and the interrupt, in one process.
#include <atomic>

#include "support/batches.hpp"

namespace thalweg::test {
namespace {

TEST_P(OnDevice, ASingleReductionFollowsPlainCgWithEveryPreconditioner) {
  const Entries matrix = random_spd(40, 3, 10, 1);
  const Vector b = random_vector(40, 1);
  with_every_method({.history = true}, [&](Options options) {
    const Solution plain = solve_in(matrix.csr(), b, options);
    options.single_reduction = true;
    const Solution merged = solve_in(matrix.csr(), b, options);
    EXPECT_LE(relative_residual(matrix, b, merged.x), 1e-8);
    EXPECT_NEAR(merged.result.iterations, plain.result.iterations, 1);
    EXPECT_NEAR(merged.result.history[1].objective, plain.result.history[1].objective, 1e-12);
  });
}

TEST_P(OnDevice, ASingleReductionStagnatesWhereItsToleranceIsOutOfReach) {
  Vector b(200);
  for (int i = 0; i < 200; ++i) {
    b[i] = 1.0 / (i + 1);
  }
  const Options options{
      .preconditioner = Preconditioner::jacobi, .single_reduction = true, .rtol = 1e-6};
  const Solution solution = solve_in(tridiagonal(200, 2).csr<float>(), b, on_device(options));
  EXPECT_EQ(solution.result.status, Status::stagnated);
  EXPECT_NEAR(solution.x[99], 69.563, 1e-2);
}

TEST_P(OnDevice, AnInterruptStopsEachKindOfRunWithItsBestX) {
  const Entries matrix = tridiagonal(100, 2);
  const Vector b = random_vector(100, 1);
  std::atomic<int> looks = 0;
  const Options options = on_device(
      {.preconditioner = Preconditioner::jacobi, .interrupt = [&] { return ++looks > 1; }});
  const auto expect_stopped = [&](const auto& run) {
    looks = 0;
    Vector x(100);
    const Result result = run(x);
    EXPECT_EQ(result.status, Status::stopped);
    EXPECT_EQ(result.stopped_by, StoppingTest::interrupt);
    EXPECT_NE(x, Vector(100));
  };
  expect_stopped([&](Vector& x) { return solve(matrix.csr(), b, x, options); });
  expect_stopped([&](Vector& x) {
    return minimize(Objective<double>{.quadratic = Quadratic<double>{matrix.csr(), b}}, x, options);
  });

  const TestStack problems(small_system(), 2);
  for (const bool history : {false, true}) {
    looks = 1;
    Options for_batch = options;
    for_batch.history = history;
    Vector x(6);
    EXPECT_EQ(solve_batch(problems.dense(), small_b, x, for_batch)[1].stopped_by,
              StoppingTest::interrupt);
    EXPECT_EQ(x, Vector(6));
  }
}

}  // namespace
}  // namespace thalweg::test
