// The interpreter and the stand-in cuBLAS give what a GPU must. On a GPU, this checks the tests.
#include <cublas_v2.h>

#include <bit>
#include <limits>
#include <random>

#include "probes.hpp"
#include "support/gpu.hpp"

namespace thalweg::test {
namespace {

template <class T>
std::vector<T> results_on_device(const std::vector<T>& pairs, int results) {
  const DeviceArray in(pairs);
  const DeviceArray out(std::vector<T>(pairs.size() / 2 * results));
  probes::launch_functions(static_cast<int>(pairs.size() / 2), in.data(), out.data());
  return out.items();
}

TEST(GpuConformance, MathFunctionsAgreeWithTheHosts) {
  in_both_precisions([]<class T>(T) {
    using Limits = std::numeric_limits<T>;
    // The third pair takes sin's slow path.
    std::vector<T> pairs{0, 2, Limits::infinity(), 1, 1 << 20, 1 << 12, Limits::quiet_NaN(), 3};
    for (const double item : random_vector(120, 1)) {
      pairs.push_back(static_cast<T>(9 * item));
    }
    const std::vector<T> found = results_on_device(pairs, probes::real_results);
    std::vector<T> expected(found.size());
    for (std::size_t k = 0; 2 * k < pairs.size(); ++k) {
      probes::real_functions(pairs[2 * k], pairs[2 * k + 1], &expected[k * probes::real_results]);
    }
    for (std::size_t k = 0; k < found.size(); ++k) {
      const double tolerance =
          std::isfinite(expected[k]) ? 8 * Limits::epsilon() * std::abs(expected[k]) : 0;
      EXPECT_THAT(double{found[k]}, testing::NanSensitiveDoubleNear(expected[k], tolerance))
          << "function " << k % probes::real_results << " of pair " << k / probes::real_results;
    }
  });
}

TEST(GpuConformance, IntegerArithmeticAgreesWithTheHosts) {
  std::mt19937_64 engine(1);
  std::vector<std::int64_t> pairs;
  std::vector<std::int64_t> expected(100 * probes::integer_results);
  for (int k = 0; k < 100; ++k) {
    const std::int64_t a = static_cast<std::int64_t>(engine()) >> k % 60;
    const std::int64_t b = (static_cast<std::int64_t>(engine()) >> k % 47 | 2) & ~std::int64_t{4};
    pairs.insert(pairs.end(), {a, b});
    probes::integer_functions(a, b, &expected[k * probes::integer_results]);
  }
  EXPECT_EQ(results_on_device(pairs, probes::integer_results), expected);
}

TEST(GpuConformance, WarpOperationsReachTheRightLanes) {
  const auto square = [](int lane) { return lane * lane; };
  std::vector<int> expected;
  for (int i = 0; i < 32; ++i) {
    expected.insert(expected.end(),
                    {square(i > 0 ? i - 1 : i), square(i < 30 ? i + 2 : i), square(i ^ 5),
                     square(i / 8 * 8 + 3), static_cast<int>(0xaaaaaaaa), 31 * 32 * 63 / 6,
                     std::popcount(static_cast<unsigned>(square(i))), 8});
  }
  const DeviceArray out(std::vector<int>(32 * probes::warp_results));
  probes::launch_warp_operations(out.data());
  EXPECT_EQ(out.items(), expected);
}

TEST(GpuConformance, RoundingModesAreKept) {
  const DeviceArray in(Vector{-1, 3, -0x1p-80});
  const DeviceArray out{Vector(probes::rounded_results)};
  probes::launch_rounding(in.data(), out.data());
  const double short_third = -0x1.5555555555555p-2;
  EXPECT_THAT(out.items(), ElementsAre(short_third, short_third, -0x1.5555555555556p-2, short_third,
                                       -1, -1, -0x1.0000000000001p0, -1));
}

TEST(GpuConformance, CublasIsColumnMajorAndKeepsToItsLeadingDimensions) {
  // [[1, 2], [3, 4]], with a gap after each column.
  const DeviceArray a(Vector{1, 3, 99, 2, 4, 99});
  const DeviceArray x(Vector{5, 6});
  const double one = 1;
  const double two = 2;
  cublasHandle_t handle = nullptr;
  ASSERT_EQ(cublasCreate(&handle), CUBLAS_STATUS_SUCCESS);
  const auto from_ones = [](int size, const auto& call) {
    const DeviceArray y(Vector(size, 1));
    EXPECT_EQ(call(y.data()), CUBLAS_STATUS_SUCCESS);
    return y.items();
  };
  const auto gemv = [&](cublasOperation_t turn) {
    return from_ones(2, [&](double* y) {
      return cublasDgemv(handle, turn, 2, 2, &one, a.data(), 3, x.data(), 1, &two, y, 1);
    });
  };
  const auto symv = [&](cublasFillMode_t side) {
    return from_ones(2, [&](double* y) {
      return cublasDsymv(handle, side, 2, &two, a.data(), 3, x.data(), 1, &one, y, 1);
    });
  };
  const auto gemm = [&](cublasOperation_t left, cublasOperation_t right) {
    return from_ones(4, [&](double* c) {
      return cublasDgemm(handle, left, right, 2, 2, 2, &one, a.data(), 3, a.data(), 3, &one, c, 2);
    });
  };
  EXPECT_THAT(gemv(CUBLAS_OP_N), ElementsAre(19, 41));
  EXPECT_THAT(gemv(CUBLAS_OP_T), ElementsAre(25, 36));
  EXPECT_THAT(symv(CUBLAS_FILL_MODE_LOWER), ElementsAre(47, 79));
  EXPECT_THAT(symv(CUBLAS_FILL_MODE_UPPER), ElementsAre(35, 69));
  EXPECT_THAT(gemm(CUBLAS_OP_N, CUBLAS_OP_N), ElementsAre(8, 16, 11, 23));
  EXPECT_THAT(gemm(CUBLAS_OP_T, CUBLAS_OP_N), ElementsAre(11, 15, 15, 21));
  EXPECT_THAT(gemm(CUBLAS_OP_N, CUBLAS_OP_T), ElementsAre(6, 12, 12, 26));
  EXPECT_THAT(
      from_ones(2, [&](double* y) { return cublasDaxpy(handle, 2, &two, a.data(), 3, y, 1); }),
      ElementsAre(3, 5));

  double result = 0;
  cublasDnrm2(handle, 2, a.data() + 1, 3, &result);
  EXPECT_DOUBLE_EQ(result, 5);
  cublasDdot(handle, 2, a.data(), 1, x.data(), 1, &result);
  EXPECT_EQ(result, 23);
  cublasDestroy(handle);
}

TEST_F(Simulated, CountersAreExact) {
  const gpusim::Counts before = simulator().counts();
  const DeviceArray in(Vector(256, 1));
  const DeviceArray out(Vector(32, 0));
  probes::launch_strided_copy(256, 8, in.data(), out.data());
  probes::launch_strided_copy(32, 1, in.data(), out.data());
  EXPECT_EQ(out.items(), Vector(32, 1));
  const gpusim::Counts after = simulator().counts();
  EXPECT_EQ(after.allocations - before.allocations, 2);
  EXPECT_EQ(after.live_objects - before.live_objects, 2);
  EXPECT_EQ(after.synchronisations - before.synchronisations, 5);
  EXPECT_EQ(after.bytes_to_device - before.bytes_to_device, 8 * (256 + 32));
  EXPECT_EQ(after.bytes_to_host - before.bytes_to_host, 8 * 32);
  const gpusim::KernelCounts copies = simulator().counts_of("strided_copy");
  EXPECT_EQ(copies.launches, 2);
  EXPECT_EQ(copies.sectors_read, 32 + 8);
  EXPECT_EQ(copies.sectors_written, 8 + 8);
}

TEST_F(Simulated, WorkRunsOnlyWhenTheHostWaitsForIt) {
  const DeviceArray in(Vector(1, 7));
  const NonBlockingStream stream;
  double copy = 0;
  expect_success(cudaMemcpyAsync(&copy, in.data(), sizeof copy, cudaMemcpyDeviceToHost, stream));
  expect_success(cudaStreamSynchronize(nullptr));
  EXPECT_TRUE(std::isnan(copy));
  expect_success(cudaStreamSynchronize(stream));
  EXPECT_EQ(copy, 7);
}

}  // namespace
}  // namespace thalweg::test
