// What is particular to batches on GPUs: launches, device memory, several devices, and failures.
#include <cmath>
#include <numbers>

#include "support/batches.hpp"
#include "support/gpu.hpp"

namespace thalweg::test {
namespace {

const std::vector two_gpus{Device::cuda(0), Device::cuda(1)};

TEST_F(Simulated, AStackIsSolvedInOneLaunchAndInSharedMemoryWhereItFits) {
  // Once its inputs are read, a member in shared memory writes only x and its outcome.
  for (const Index size : {20, 90}) {
    const TestStack problems(tridiagonal(size, 4), 3);
    Vector x(3 * size);
    const gpusim::KernelCounts before = simulator().counts().kernels;
    EXPECT_TRUE(
        solve_batch(problems.dense(), Vector(size, 1), x, {.device = Device::cuda()}).converged());
    const gpusim::KernelCounts after = simulator().counts().kernels;
    EXPECT_EQ(after.launches - before.launches, 1);
    EXPECT_EQ(32 * (after.sectors_written - before.sectors_written) < 3 * (8 * size + 128),
              size == 20);
  }
}

TEST_F(Simulated, ManyRightHandSidesReadADenseMatrixOnceAStepAndDropTheFinished) {
  const Vector dense = tridiagonal(64, 2.1).dense();
  const auto products = [&](const Vector& b) {
    const gpusim::KernelCounts before = simulator().counts_of("cuBLAS symm");
    Vector x(b.size());
    solve_many(
        Dense<double>{64, 64, dense}, b, x,
        {.preconditioner = Preconditioner::jacobi, .max_iterations = 32, .device = Device::cuda()});
    const gpusim::KernelCounts after = simulator().counts_of("cuBLAS symm");
    return std::pair(after.launches - before.launches,
                     after.sectors_written - before.sectors_written);
  };
  Vector b = random_vector(16 * 64, 1);
  EXPECT_EQ(products(b), std::pair(Index{32}, Index{32 * 16 * 64 / 4}));
  // Twelve become eigenvectors, which take one step. The rest of that recording runs idle.
  for (Index k = 4 * 64; k < 16 * 64; ++k) {
    b[k] = std::sin(std::numbers::pi * static_cast<double>(k % 64 + 1) / 65);
  }
  EXPECT_EQ(products(b).second, (32 * 16 + 32 * 4) * 64 / 4);
}

TEST_F(Simulated, TwoGpusShareEachKindOfBatch) {
  const TestStack problems(tridiagonal(12, 3), 9);
  const Vector b = random_vector(9 * 12, 1);
  const Table table{{{"y", b}}};
  const std::vector<Index> offsets{0, 10, 25, 60, 108};
  const auto expect_shared = [&](Index items, const auto& run) {
    Vector on_one(items);
    Vector on_two(items);
    Vector by_default(items);
    run(on_one, {.device = Device::cuda(1)});
    const BatchResult shared = run(on_two, {.devices = two_gpus});
    EXPECT_TRUE(shared.converged());
    EXPECT_EQ(shared.devices, two_gpus);
    EXPECT_THAT(on_two, is_near(on_one, 1e-14));
    EXPECT_EQ(run(by_default, {}).devices, two_gpus);
  };
  expect_shared(9 * 12, [&](Vector& x, const Options& options) {
    return solve_batch(problems.sparse(), b, x, options);
  });
  expect_shared(9 * 12, [&](Vector& x, const Options& options) {
    return solve_many(problems.members[0].csr(), b, x, options);
  });
  expect_shared(4, [&](Vector& x, const Options& options) {
    return fit_batch({.model = Model("y = c", table, {"c"}), .offsets = offsets}, x, options);
  });
  int current = -1;
  expect_success(cudaGetDevice(&current));
  EXPECT_EQ(current, 0);
}

TEST(GpuBatch, TakesAStackAndItsVectorsInDeviceMemoryAfterTheCallersWork) {
  const TestStack problems(tridiagonal(12, 3), 5);
  const Vector answer = random_vector(12, 1);
  const DeviceArray rows(problems.rows);
  const DeviceArray columns(problems.columns);
  const DeviceArray values(problems.values);
  const DeviceArray source(answer);
  const DeviceArray b(Vector(12));
  const DeviceArray x(Vector(5 * 12));
  const Stack<double> stack{5, Coo<double>{12,
                                           12,
                                           {rows.data(), rows.size()},
                                           {columns.data(), columns.size()},
                                           values.span(),
                                           Triangle::full,
                                           0,
                                           Memory::device}};
  const NonBlockingStream stream;
  launch_chain_product(12, 3, source.data(), b.data(), stream);
  EXPECT_TRUE(solve_batch(stack, b.view(), x.view(), {.stream = stream}).converged());
  EXPECT_THAT(part_of(x.items(), 0, 12), is_near(answer, 1e-8));
  EXPECT_LE(relative_residual(problems.members[4], b.items(), part_of(x.items(), 4, 12)), 1e-8);
  EXPECT_TRUE(solve_many(stack[0], b.view(), x.view(), {.stream = stream}).converged());
  EXPECT_THAT(part_of(x.items(), 4, 12), is_near(answer, 1e-7));
  EXPECT_THAT(error_of([&] { solve_batch(stack, b.view(), x.view(), {.devices = two_gpus}); }),
              HasSubstr("belong to one GPU"));
}

TEST_F(Simulated, ADeferredMemberIsSolvedInDeviceMemory) {
  // The second member is singular.
  const DeviceArray values(Vector{2, -1, -1, 2, 1, -1, -1, 1});
  const Stack<double> stack{
      2, Dense<double>{.rows = 2, .columns = 2, .values = values.span(), .memory = Memory::device}};
  const DeviceArray b(Vector{3, -3});
  for (const bool least_squares : {false, true}) {
    const DeviceArray x(Vector(4, 5));
    const BatchResult batch = least_squares ? lstsq_batch(stack, b.view(), x.view())
                                            : solve_batch(stack, b.view(), x.view());
    EXPECT_TRUE(batch.converged() && batch.details.contains(1)) << batch;
    EXPECT_THAT(x.items(), is_near({1, -1, 1.5, -1.5}, 1e-8));
  }
}

TEST_F(Simulated, ABatchEndsOnTheCpuAndLeaksNothingWhicheverCallFails) {
  const TestStack problems(tridiagonal(4, 3), 3);
  const Vector b = random_vector(12, 1);
  const Table table{{{"y", b}}};
  const std::vector<Index> offsets{0, 5, 12};
  const NonBlockingStream stream;
  const Options options{.stream = stream};
  const std::int64_t objects = simulator().counts().live_objects;
  for (const gpusim::Failure what : {gpusim::Failure::allocation, gpusim::Failure::launch}) {
    std::int64_t n = 0;
    do {
      simulator().fail(what, ++n);
      Vector x(12);
      Vector means(2);
      EXPECT_TRUE(solve_batch(problems.sparse(), b, x, options).converged());
      EXPECT_LE(relative_residual(problems.members[2], part_of(b, 2, 4), part_of(x, 2, 4)), 1e-8);
      EXPECT_TRUE(
          fit_batch({.model = Model("y = c", table, {"c"}), .offsets = offsets}, means, options)
              .converged());
      EXPECT_NEAR(5 * means[0], b[0] + b[1] + b[2] + b[3] + b[4], 1e-9);
      EXPECT_EQ(simulator().counts().live_objects, objects);
    } while (simulator().fail(what, 0));
    EXPECT_GT(n, 5);
  }
}

}  // namespace
}  // namespace thalweg::test
