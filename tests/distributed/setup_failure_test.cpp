// A rank that runs out of memory at any point of a set-up takes all ranks with it, and none hangs.
#include <cstdlib>
#include <new>

#include "distributed/ranks_fixture.hpp"
#include "gpusim/control.hpp"
#include "support/meshes.hpp"

namespace {

/// The allocation that brings this to 0 fails.
thread_local std::int64_t allocations_until_failure = 0;

}  // namespace

void* operator new(std::size_t bytes) {
  const bool fails = allocations_until_failure == 1;
  allocations_until_failure = std::max<std::int64_t>(allocations_until_failure - 1, 0);
  void* const memory = fails ? nullptr : std::malloc(std::max<std::size_t>(bytes, 1));
  return memory != nullptr ? memory : throw std::bad_alloc();
}
void* operator new(std::size_t bytes, const std::nothrow_t& /*unused*/) noexcept {
  return std::malloc(std::max<std::size_t>(bytes, 1));
}
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t /*bytes*/) noexcept { std::free(memory); }

namespace thalweg::test {
namespace {

class SetupFailure : public testing::TestWithParam<Preconditioner> {
protected:
  /// fail_at(n) makes the nth of some calls from now fail, or none for 0, and returns whether the
  /// one that was ordered before has failed. The n grow by a share of 1 / `density`.
  void expect_raised_on_all(const std::function<bool(std::int64_t)>& fail_at, int density) {
    const int victim = world_size() / 2;
    const Matrix<double> rows = own.matrix();
    Solver<double> solver(rows, over_ranks({.preconditioner = GetParam()}));
    std::int64_t n = 1;
    for (int has_failed = 1; has_failed != 0; n += 1 + n / density) {
      fail_at(world_rank() == victim ? n : 0);
      bool has_thrown = false;
      try {
        solver.update(rows, Reuse::nothing);
      } catch (const std::exception&) {
        has_thrown = true;
      }
      has_failed = fail_at(0) ? 1 : 0;
      MPI_Bcast(&has_failed, 1, MPI_INT, victim, MPI_COMM_WORLD);
      EXPECT_EQ(has_thrown, has_failed != 0) << n;
    }
    EXPECT_GT(n, 30);
    const Vector b(matrix.size, 1);
    Vector x(part.size());
    solver.solve(part.of(b), x);
    EXPECT_LE(relative_residual(matrix, b, gathered(x, part, matrix.size)), 1e-8);
  }

  const Entries matrix = entries_of(generate(tests_gpus() ? "poisson2d:14" : "elasticity3d:4"));
  const Part part = even_part(matrix.size);
  const OwnRows<> own{matrix, part};
};

TEST_P(SetupFailure, OnTheHostIsRaisedOnAllRanks) {
  if (tests_gpus()) {
    GTEST_SKIP() << "the simulator's own allocations would fail";
  }
  expect_raised_on_all(
      [is_armed = false](std::int64_t n) mutable {
        const bool has_reached_zero = std::exchange(allocations_until_failure, n) == 0;
        return std::exchange(is_armed, n > 0) && has_reached_zero;
      },
      40);
}

TEST_P(SetupFailure, OnAGpuIsRaisedOnAllRanks) {
  if (!tests_gpus() || gpusim::control() == nullptr) {
    GTEST_SKIP() << "this needs the simulator";
  }
  for (const gpusim::Failure what : {gpusim::Failure::allocation, gpusim::Failure::launch}) {
    expect_raised_on_all([what](std::int64_t n) { return gpusim::control()->fail(what, n); }, 3);
  }
}

INSTANTIATE_TEST_SUITE_P(, SetupFailure,
                         testing::Values(Preconditioner::amg, Preconditioner::fsai));

}  // namespace
}  // namespace thalweg::test
