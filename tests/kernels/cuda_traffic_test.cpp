// What an iteration costs on the GPU, by the simulator's counters.
#include "support/gpu.hpp"
#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

/// Returns the counters' change over `steps` further iterations of a solve.
struct StepCost {
  double launches;
  double allocations;
  double synchronisations;
  double bytes;
  double requested_bytes;
};

StepCost cost_of_a_step(const Matrix<double>& matrix, Preconditioner kind,
                        gpusim::Control& simulator) {
  const Index steps = kind == Preconditioner::amg ? 8 : 32;
  const Vector b(matrix.rows(), 1);
  const auto cost_of_solve = [&](Index limit) {
    const gpusim::Counts before = simulator.counts();
    const Options options{
        .preconditioner = kind, .rtol = 0, .max_iterations = limit, .device = Device::cuda()};
    EXPECT_EQ(solve_in(matrix, b, options).result.iterations, limit);
    const gpusim::Counts after = simulator.counts();
    return std::array{after.kernels.launches - before.kernels.launches,
                      after.allocations - before.allocations,
                      after.synchronisations - before.synchronisations,
                      32 * (after.kernels.sectors_read - before.kernels.sectors_read +
                            after.kernels.sectors_written - before.kernels.sectors_written),
                      32 * (after.kernels.sectors_requested - before.kernels.sectors_requested)};
  };
  const auto shorter = cost_of_solve(steps);
  const auto longer = cost_of_solve(2 * steps);
  const auto per_step = [&](int k) {
    return static_cast<double>(longer[k] - shorter[k]) / static_cast<double>(steps);
  };
  return {per_step(0), per_step(1), per_step(2), per_step(3), per_step(4)};
}

TEST_F(Simulated, AJacobiCgIterationKeepsToItsBudget) {
  const Matrix<double> matrix = generate("diffusion3d:20");
  const StepCost cost = cost_of_a_step(matrix, Preconditioner::jacobi, simulator());
  const Index rows = matrix.rows();
  const auto plain_bytes =
      static_cast<double>(12 * inspect(matrix).nonzeros + 4 * (rows + 1) + 18 * (8 * rows));
  EXPECT_LE(cost.launches, 2);
  EXPECT_EQ(cost.allocations, 0);
  EXPECT_LE(cost.synchronisations, 1.0 / 16);
  EXPECT_LE(cost.bytes, 0.62 * plain_bytes);
  // The 10 vectors at least; and with loads that did not coalesce, four times as much is asked for.
  EXPECT_GT(cost.bytes, static_cast<double>(10 * (8 * rows)));
  EXPECT_LT(cost.requested_bytes, 2 * cost.bytes);
  std::cout << cost.launches << " launches, " << cost.synchronisations << " synchronisations, "
            << 100 * cost.bytes / plain_bytes << "% of the CSR matrix and 18 vectors\n";
}

TEST_F(Simulated, NoPreconditionerAllocatesOrWaitsForTheHostInAnIteration) {
  const Matrix<double> matrix = generate("poisson1d:1000");
  for (const Preconditioner kind : built_preconditioners) {
    const StepCost cost = cost_of_a_step(matrix, kind, simulator());
    EXPECT_EQ(cost.allocations, 0) << to_string(kind);
    EXPECT_LE(cost.synchronisations, 1.0 / 8) << to_string(kind);
  }
}

TEST_F(Simulated, DenseProductsGoToCublas) {
  const Vector dense = small_system().dense();
  const std::int64_t before = simulator().counts_of("cuBLAS symv").launches;
  const Solution solution = solve_in<double>(Dense<double>{3, 3, dense}, small_b, {});
  EXPECT_GE(simulator().counts_of("cuBLAS symv").launches - before, solution.result.iterations);
}

}  // namespace
}  // namespace thalweg::test
