// Every allocation and every launch of a solve is made to fail in turn.
#include "support/gpu.hpp"

namespace thalweg::test {
namespace {

using gpusim::Failure;

class SimulatedFailure : public Simulated {
protected:
  /// Calls attempt() with the first such call failing, then the second, and so on to the last.
  template <class Attempt>
  static void fail_each(Failure what, const Attempt& attempt) {
    const std::int64_t objects = simulator().counts().live_objects;
    int failures = 0;
    do {
      SCOPED_TRACE(++failures);
      simulator().fail(what, failures);
      attempt();
      EXPECT_EQ(simulator().counts().live_objects, objects);
      EXPECT_EQ(cudaGetLastError(), cudaSuccess);
    } while (simulator().fail(what, 0));
    EXPECT_GT(failures, 5);
  }

  /// Expects that each failure throws `Exception` with these words, and leaves x alone.
  template <class Exception>
  static void expect_errors(Failure what, const std::string& words) {
    const Vector dense = small_system().dense();
    for (const Matrix<double>& matrix :
         {small_system().csr(), Matrix<double>(Dense<double>{3, 3, dense})}) {
      int solved = 0;
      fail_each(what, [&] {
        Vector x(3, 7);
        try {
          solve(matrix, small_b, x, {.device = Device::cuda()});
          EXPECT_THAT(x, is_near(small_x, 1e-12));
          ++solved;
        } catch (const Exception& error) {
          EXPECT_THAT(error.what(), HasSubstr(words));
          EXPECT_THAT(x, testing::Each(7));
        }
      });
      // Only the last attempt, in which nothing failed.
      EXPECT_EQ(solved, 1);
    }
  }
};

TEST_F(SimulatedFailure, AnyAllocationThrowsOutOfMemoryAndLeaksNothing) {
  expect_errors<OutOfMemory>(Failure::allocation, "out of device memory while");
}

TEST_F(SimulatedFailure, AnyLaunchThrowsDeviceErrorAndLeaksNothing) {
  expect_errors<DeviceError>(Failure::launch, "failed while");
}

TEST_F(SimulatedFailure, ASolverServesItsOldMatrixAfterAFailedUpdateOrSolve) {
  const Entries old_matrix = tridiagonal(5, 3);
  const Entries new_matrix = random_spd(5, 3, 5, 1);
  const Vector b = random_vector(5, 2);
  for (const Failure what : {Failure::allocation, Failure::launch}) {
    std::int64_t n = 0;
    for (bool failed = true; failed;) {
      Solver<double> solver(old_matrix.csr(), {.device = Device::cuda()});
      Vector x(5);
      const Entries* current = &old_matrix;
      simulator().fail(what, ++n);
      error_of<ResourceError>([&] {
        solver.update(new_matrix.csr());
        current = &new_matrix;
        solver.solve(b, x);
      });
      failed = simulator().fail(what, 0);
      EXPECT_EQ(solver.solve(b, x).status, Status::converged) << n;
      EXPECT_LE(relative_residual(*current, b, x), 1e-8) << n;
    }
    EXPECT_GT(n, 5);
  }
}

TEST_F(SimulatedFailure, AutoFallsBackToTheCpuWhicheverAllocationFails) {
  fail_each(Failure::allocation, [] {
    const auto [result, x] = solve_in(small_system().csr(), small_b, {});
    EXPECT_THAT(x, is_near(small_x, 1e-12));
    EXPECT_EQ(
        result.device == Device::cpu(),
        result.message.find("stood in for cuda:0: out of device memory") != std::string::npos);
  });
}

TEST_F(SimulatedFailure, AFallbackKeepsItsReasonThoughTheCpuThenRefusesTheInput) {
  const Entries matrix = small_system();
  Solver<double> solver(matrix.csr());
  Vector x(3);
  simulator().fail(Failure::launch, 1);
  EXPECT_THROW(solver.solve(Vector(3, std::nan("")), x), InvalidInput);
  ASSERT_TRUE(simulator().fail(Failure::launch, 0));
  const Result result = solver.solve(small_b, x);
  EXPECT_EQ(result.device, Device::cpu());
  EXPECT_THAT(result.message, HasSubstr("stood in for cuda:0"));
}

TEST_F(SimulatedFailure, MultigridLeaksNothingWhicheverAllocationFails) {
  const Entries matrix = tridiagonal(160, 2);
  const Vector b(160, 1);
  fail_each(Failure::allocation, [&] {
    const Options options{.preconditioner = Preconditioner::amg, .rtol = 1e-2};
    EXPECT_LE(relative_residual(matrix, b, solve_in(matrix.csr(), b, options).x), 1e-2);
  });
}

TEST_F(SimulatedFailure, MinimizeFallsBackToTheCpuOrFailsCleanlyWhicheverAllocationFails) {
  const Objective<double> objective{.quadratic = {{small_system().csr(), small_b}}};
  fail_each(Failure::allocation, [&] {
    Vector x(3, 7);
    EXPECT_TRUE(minimize(objective, x, {.pairs = 2}).converged());
    EXPECT_THAT(x, is_near(small_x, 1e-12));
  });
  fail_each(Failure::allocation, [&] {
    Vector x(3, 7);
    const std::string error = error_of<OutOfMemory>(
        [&] { minimize(objective, x, {.pairs = 2, .device = Device::cuda()}); });
    EXPECT_THAT(x, is_near(error.starts_with("out of") ? Vector(3, 7) : small_x, 1e-12));
  });
}

TEST_F(SimulatedFailure, TheCpuAppliesThePreconditionerInPlaceOfAGpuThatFails) {
  const Matrix<double> matrix = small_system().csr();
  std::int64_t n = 0;
  for (bool failed = true; failed;) {
    Solver<double> solver(matrix);
    Vector same{4, 6, 6};
    simulator().fail(Failure::launch, ++n);
    solver.apply_preconditioner(same, same);
    failed = simulator().fail(Failure::launch, 0);
    EXPECT_THAT(same, is_near({1, 2, 3}, 1e-15)) << n;
  }
  EXPECT_GT(n, 2);
}

}  // namespace
}  // namespace thalweg::test
