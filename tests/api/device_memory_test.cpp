// A caller whose data is on the GPU: its arrays, its stream and its kernels.
#include <limits>
#include <stdexcept>

#include "support/gpu.hpp"

namespace thalweg::test {
namespace {

constexpr double nan = std::numeric_limits<double>::quiet_NaN();

/// The arrays of a sparse matrix on the device, in the order of its list of entries.
template <class I>
class SparseOnDevice {
public:
  SparseOnDevice(Index size, const std::vector<I>& offsets, const std::vector<I>& columns,
                 const Vector& values)
      : size_(size), offsets_(offsets), columns_(columns), values_(values) {}

  Csr<double> csr(Triangle triangle = Triangle::full, int base = 0) const {
    return {size_,    size_, offsets_.span(), columns_.span(), values_.span(),
            triangle, base,  Memory::device};
  }

  /// With the offsets taken as row indices.
  Coo<double> coo() const {
    return {size_,          size_, offsets_.span(), columns_.span(), values_.span(),
            Triangle::full, 0,     Memory::device};
  }

private:
  Index size_;
  DeviceArray<I> offsets_;
  DeviceArray<I> columns_;
  DeviceArray<double> values_;
};

SparseOnDevice<int> chain_on_device(int size, double diagonal) {
  std::vector<int> offsets{0};
  std::vector<int> columns;
  Vector values;
  for (int i = 0; i < size; ++i) {
    for (int j = std::max(i - 1, 0); j <= std::min(i + 1, size - 1); ++j) {
      columns.push_back(j);
      values.push_back(i == j ? diagonal : -1);
    }
    offsets.push_back(static_cast<int>(columns.size()));
  }
  return {size, offsets, columns, values};
}

Dense<double> dense_view(const DeviceArray<double>& values, Triangle triangle = Triangle::full) {
  return {.rows = 3,
          .columns = 3,
          .values = values.span(),
          .triangle = triangle,
          .memory = Memory::device};
}

MatrixFree<double> chain_operator(int size, double diagonal, bool capturable) {
  const auto apply = [=](auto x, auto y, Stream stream) {
    launch_chain_product(size, diagonal, x.data(), y.data(), stream);
  };
  return {size, size, apply, {}, Memory::device, capturable};
}

TEST(GpuMemory, ConstraintsAndNullSpacesAreFoundInAMatrixOnTheDevice) {
  const auto expect_answer = [](const SparseOnDevice<int>& matrix, const Vector& b, Status status,
                                const Vector& expected) {
    const auto [result, x] = solve_in<double>(matrix.csr(), b, {});
    EXPECT_EQ(result.status, status) << result;
    EXPECT_THAT(x, is_near(expected, 1e-7));
  };
  // These have two identity rows, an empty row, no boundary, and no boundary on one component.
  expect_answer({3, {0, 1, 4, 5}, {0, 0, 1, 2, 2}, {1, -1, 2, -1, 1}}, {1, 0, 3}, Status::converged,
                {1, 2, 3});
  expect_answer({2, {0, 1, 1}, {0}, {2}}, {4, 0}, Status::converged, {2, 0});
  expect_answer({2, {0, 2, 4}, {0, 1, 0, 1}, {1, -1, -1, 1}}, {2, 0}, Status::inconsistent,
                {0.5, -0.5});
  expect_answer({3, {0, 2, 4, 5}, {0, 1, 0, 1, 2}, {1, -1, -1, 1, 2}}, {2, 0, 4},
                Status::inconsistent, {0.5, -0.5, 2});
}

TEST(GpuMemory, EveryFormOfMatrixIsTakenFromDeviceMemory) {
  const Vector values{4, 1, 1, 3, 1, 1, 2};
  const SparseOnDevice<int> full(3, {0, 2, 5, 7}, {0, 1, 0, 1, 2, 1, 2}, values);
  const SparseOnDevice<Index> from_one(3, {1, 3, 6, 8}, {1, 2, 1, 2, 3, 2, 3}, values);
  const SparseOnDevice<int> unsorted(3, {0, 3, 6, 8}, {1, 0, 0, 2, 1, 0, 2, 1},
                                     {1, 3, 1, 1, 3, 1, 2, 1});
  const SparseOnDevice<int> lower(3, {0, 1, 3, 5}, {0, 0, 1, 1, 2}, {4, 1, 3, 1, 2});
  const SparseOnDevice<int> listed(3, {0, 0, 1, 1, 1, 2, 2}, {0, 1, 0, 1, 2, 1, 2}, values);
  const DeviceArray dense(small_system().dense());
  const DeviceArray upper(Vector{4, 1, 0, nan, 3, 1, nan, nan, 2});
  for (const Matrix<double>& matrix : std::vector<Matrix<double>>{
           full.csr(), from_one.csr(Triangle::full, 1), unsorted.csr(), lower.csr(Triangle::lower),
           listed.coo(), dense_view(dense), dense_view(upper, Triangle::upper)}) {
    const auto [result, x] = solve_in(matrix, small_b, {});
    EXPECT_EQ(result.device, Device::cuda());
    EXPECT_THAT(x, is_near(small_x, 1e-12));
  }
}

TEST(GpuMemory, ABadMatrixInDeviceMemoryIsRefusedWithThePlace) {
  const auto refusal = [](const Matrix<double>& matrix) {
    return error_of([&] { solve_in(matrix, small_b, {}); });
  };
  const auto sparse = [&](const std::vector<int>& offsets, const std::vector<int>& columns,
                          const Vector& values) {
    return refusal(SparseOnDevice<int>(3, offsets, columns, values).csr());
  };
  EXPECT_THAT(sparse({0, 2, 1, 3}, {0, 1, 2}, {1, 1, 1}), HasSubstr("row_offsets[2] is 1"));
  EXPECT_THAT(sparse({0, 1, 2, 900}, {0, 1, 2}, {1, 1, 1}), HasSubstr("needs 900"));
  EXPECT_THAT(sparse({0, 1, 2, 3}, {0, 1, 7000}, {1, 1, 1}), HasSubstr("column_indices[2] is 7"));
  EXPECT_THAT(sparse({0, 1, 2, 3}, {0, -9, 2}, {1, 1, 1}), HasSubstr("column_indices[1] is -9"));
  EXPECT_THAT(sparse({0, 1, 2, 3}, {0, 1, 2}, {1, nan, 1}), HasSubstr("row 2, column 2"));
  EXPECT_THAT(sparse({0, 2, 3, 4}, {0, 2, 1, 2}, {1, 5, 1, 1}), HasSubstr("not symmetric"));
  EXPECT_THAT(refusal(dense_view(DeviceArray(Vector{4, 1, 0, 1, 3, 1, 0, 1.5, 2}))),
              HasSubstr("row 3, column 2 (counting from 1) holds 1.5"));
  EXPECT_THAT(refusal(dense_view(DeviceArray(Vector{4, 1, 0, 1, 3, 1, 0, 1, nan}))),
              HasSubstr("row 3, column 3 (counting from 1) is nan"));
}

TEST(GpuMemory, AnArrayThatIsNotWhereItIsSaidToBeIsRefused) {
  const Matrix<double> matrix = small_system().csr();
  const DeviceArray device(small_b);
  Vector x(3);
  const auto refusal = [&](const Matrix<double>& a, VectorView<const double> b, Device where) {
    return error_of([&] { solve(a, b, x, {.device = where}); });
  };
  EXPECT_THAT(refusal(matrix, thalweg::on_device(small_b.data(), 3), {}),
              HasSubstr("b is given as device memory, but is ordinary host memory"));
  EXPECT_THAT(refusal(matrix, {device.data(), 3}, {}),
              HasSubstr("b is given as host memory, but is on cuda:0"));
  EXPECT_THAT(refusal(matrix, device.view(), Device::cpu()), HasSubstr("solver is on the CPU"));
  EXPECT_THAT(refusal(Dense<double>{1, 1, device.span().first(1)}, small_b, {}),
              HasSubstr("b has 3 items"));
  const DeviceArray dense(small_system().dense());
  EXPECT_THAT(refusal(Dense<double>{3, 3, dense.span()}, small_b, {}),
              HasSubstr("values is given as host memory"));
  EXPECT_THAT(refusal(dense_view(dense), small_b, Device::cpu()), HasSubstr("ask for the CPU"));
}

TEST(GpuMemory, StridedDeviceVectorsAreReadAndWritten) {
  const DeviceArray b(Vector{6, -1, 10, -1, 8});
  const DeviceArray x(Vector{0, 7, 0, 7, 0});
  solve(small_system().csr(), {b.data(), 3, 2, Memory::device},
        {x.data() + 4, 3, -2, Memory::device});
  EXPECT_THAT(x.items(), is_near({3, 7, 2, 7, 1}, 1e-12));
}

TEST(GpuMemory, TheSolveFollowsEarlierWorkOnTheCallersStreamAndHasEndedWhenItReturns) {
  const Vector expected = random_vector(300, 1);
  const DeviceArray source(expected);
  const DeviceArray b(Vector(300, nan));
  const DeviceArray x(Vector(300, 0));
  const auto matrix = chain_on_device(300, 3);
  const NonBlockingStream stream;
  Solver<double> solver(matrix.csr(), {.rtol = 1e-12, .stream = stream});
  launch_chain_product(300, 3, source.data(), b.data(), stream);
  EXPECT_EQ(solver.solve(b.view(), x.view()).status, Status::converged);
  EXPECT_THAT(x.items(), is_near(expected, 1e-10));
}

TEST(GpuMemory, AMatrixFreeOperatorLaunchesItsOwnKernelsRecordedOrNot) {
  const Entries matrix = tridiagonal(200, 2.1);
  const Vector b = random_vector(200, 2);
  const DeviceArray diagonal(Vector(200, 2.1));
  const NonBlockingStream stream;
  const auto solution = [&](bool capturable, Stream on) {
    MatrixFree<double> form = chain_operator(200, 2.1, capturable);
    form.diagonal = diagonal.span();
    return solve_in<double>(form, b, {.stream = on});
  };
  const Solution plain = solution(false, stream);
  EXPECT_EQ(plain.result.preconditioner, Preconditioner::jacobi);
  EXPECT_LE(relative_residual(matrix, b, plain.x), 1e-8);
  for (const Solution& recorded : {solution(true, stream), solution(true, nullptr)}) {
    EXPECT_EQ(recorded.result.iterations, plain.result.iterations);
    EXPECT_EQ(recorded.x, plain.x);
  }
}

TEST(GpuMemory, AFailedLaunchOrAnExceptionInTheCallersOperatorIsPassedOn) {
  for (const bool capturable : {false, true}) {
    enum { launch_fails, throws, works } mood = launch_fails;
    MatrixFree<double> form = chain_operator(40, 3, capturable);
    form.apply = [&](auto x, auto y, Stream stream) {
      if (mood == throws) {
        throw std::domain_error("not now");
      }
      launch_chain_product(40, 3, x.data(), y.data(), stream, mood == works ? 64 : 2048);
    };
    Solver<double> solver(form);
    const Vector b(40, 1);
    Vector x(40);
    EXPECT_THAT(error_of<DeviceError>([&] { solver.solve(b, x); }), HasSubstr("CUDA failed"));
    mood = throws;
    EXPECT_EQ(error_of<std::domain_error>([&] { solver.solve(b, x); }), "not now");
    mood = works;
    solver.solve(b, x);
    EXPECT_LE(relative_residual(tridiagonal(40, 3), b, x), 1e-8);
  }
}

TEST(GpuMemory, AutoTakesTheGpuUnlessTheOperatorIsOnTheHost) {
  const Entries matrix = small_system();
  EXPECT_EQ(solve_in(matrix.csr(), small_b, {}).result.device, Device::cuda());
  EXPECT_EQ(solve_in<double>(matrix_free(matrix), small_b, {}).result.device, Device::cpu());
}

TEST(GpuMemory, ASolverOfASmallHostMatrixFollowsItsVectorsToTheGpu) {
  const char* const name = "THALWEG_LEAST_GPU_WORK";
  unsetenv(name);
  Solver<double> solver(small_system().csr());
  Vector x(3);
  EXPECT_EQ(solver.solve(small_b, x).device, Device::cpu());
  const DeviceArray b(small_b);
  std::ranges::fill(x, 0);
  EXPECT_EQ(solver.solve(b.view(), x).device, Device::cuda());
  EXPECT_THAT(x, is_near(small_x, 1e-12));
  setenv(name, "0", 1);
}

TEST(GpuMemory, AnotherDeviceIsUsedWithoutChangingTheCurrentOne) {
  if (cuda_devices().size() < 2) {
    GTEST_SKIP() << "this needs two devices";
  }
  const DeviceArray on_first(small_b);
  int current = -1;
  {
    Solver<double> solver(small_system().csr(), {.device = Device::cuda(1)});
    Vector x(3);
    EXPECT_EQ(solver.solve(small_b, x).device, Device::cuda(1));
    EXPECT_THAT(x, is_near(small_x, 1e-12));
    EXPECT_THAT(error_of([&] { solver.solve(on_first.view(), x); }),
                HasSubstr("b is on cuda:0, but the solver is on cuda:1"));
  }
  expect_success(cudaGetDevice(&current));
  EXPECT_EQ(current, 0);

  expect_success(cudaSetDevice(1));
  EXPECT_EQ(solve_in(small_system().csr(), small_b, {}).result.device, Device::cuda(1));
  expect_success(cudaSetDevice(0));
}

TEST_F(Simulated, NoVectorOrMatrixOfTheCallersCrossesTheBus) {
  constexpr int size = 4000;
  const auto matrix = chain_on_device(size, 50);
  const DeviceArray b(Vector(size, 1));
  const DeviceArray x(Vector(size, 0));
  const gpusim::Counts before = simulator().counts();
  EXPECT_EQ(solve(matrix.csr(), b.view(), x.view()).status, Status::converged);
  const gpusim::Counts after = simulator().counts();
  EXPECT_LT(after.bytes_to_device - before.bytes_to_device, size);
  EXPECT_LT(after.bytes_to_host - before.bytes_to_host, size);
}

TEST_F(Simulated, AnOperatorThatBreaksItsPromiseToBeCapturableGetsAClearError) {
  MatrixFree<double> form = chain_operator(40, 3, true);
  form.apply = [apply = form.apply](auto x, auto y, Stream stream) {
    apply(x, y, stream);
    cudaStreamSynchronize(stream);
  };
  EXPECT_THAT(error_of<DeviceError>([&] { solve_in<double>(form, Vector(40, 1), {}); }),
              HasSubstr("an operator may only enqueue work on its stream"));
  EXPECT_GT(simulator().forgive_faults(), 0);
  form.capturable = false;
  EXPECT_EQ(solve_in<double>(form, Vector(40, 1), {}).result.status, Status::converged);
}

TEST_F(Simulated, APreconditionerIsAppliedAgainWithNoAllocationAndNoVectorOnTheBus) {
  constexpr int size = 600;
  const auto matrix = chain_on_device(size, 2.5);
  const Vector r = random_vector(size, 1);
  for (const Options& options :
       {Options{}, Options{.preconditioner = Preconditioner::amg, .float_preconditioner = true}}) {
    Solver<double> solver(matrix.csr(), options);
    Vector expected(size);
    solver.apply_preconditioner(r, expected);
    const DeviceArray same(r);
    const gpusim::Counts before = simulator().counts();
    solver.apply_preconditioner(same.view(), same.view());
    const gpusim::Counts after = simulator().counts();
    EXPECT_EQ(same.items(), expected);
    EXPECT_EQ(after.allocations, before.allocations);
    EXPECT_LT(after.bytes_to_device - before.bytes_to_device, size);
    EXPECT_LT(after.bytes_to_host - before.bytes_to_host, size);
  }
}

}  // namespace
}  // namespace thalweg::test
