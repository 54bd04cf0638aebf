// minimize() with the caller's functions and vectors in device memory.
#include "support/gpu.hpp"
#include "support/objectives.hpp"

namespace thalweg::test {
namespace {

/// Callbacks on device spans, which do their arithmetic on host copies made on the stream.
class GpuObjective : public testing::Test {
protected:
  template <class Item>
  std::vector<Item> fetch(std::span<const Item> items) const {
    std::vector<Item> copy(items.size());
    move_bytes(copy.data(), items.data(), items.size_bytes(), cudaMemcpyDeviceToHost);
    return copy;
  }

  void store(const Vector& items, Out target) const {
    ASSERT_EQ(items.size(), target.size());
    move_bytes(target.data(), items.data(), target.size_bytes(), cudaMemcpyHostToDevice);
  }

  /// x'Tx/2 for the chain T, whose product is a kernel.
  Objective<double> chain_energy() const {
    return {.value =
                [this](In x) {
                  const Vector at = fetch(x);
                  return dot(at, chain.times(at)) / 2;
                },
            .gradient =
                [this](In x, Out gradient) {
                  launch_chain_product(size, 3, x.data(), gradient.data(), stream);
                },
            .memory = Memory::device};
  }

  void expect_minimum(const Objective<double>& objective, Options options,
                      const CustomDirection<double>& custom = {}, double expected = 0) const {
    const DeviceArray<double> x(random_vector(size, 1));
    options.atol = 1e-7;
    options.stream = stream;
    const Result result = minimize(objective, x.view(), options, custom);
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_EQ(result.device, Device::cuda());
    EXPECT_THAT(x.items(), is_near(Vector(size, expected), 1e-6));
  }

  static constexpr int size = 5;
  const Entries chain = tridiagonal(size, 3);
  const NonBlockingStream stream;

private:
  void move_bytes(void* target, const void* source, std::size_t bytes, cudaMemcpyKind kind) const {
    expect_success(cudaMemcpyAsync(target, source, bytes, kind, stream));
    expect_success(cudaStreamSynchronize(stream));
  }
};

TEST_F(GpuObjective, TakesEveryKindOfDerivativeOnTheCallersStream) {
  Objective<double> objective = chain_energy();
  expect_minimum(objective, {});
  objective.hessian_product = [this](In, In v, Out product) {
    launch_chain_product(size, 3, v.data(), product.data(), stream);
  };
  expect_minimum(objective, {.method = Method::newton});
  objective.hessian = [this](In, Out hessian) { store(chain.dense(), hessian); };
  expect_minimum(objective, {.method = Method::newton, .max_iterations = 1});
  objective.hessian_diagonal = [this](In, Out diagonal) { store(Vector(size, 3), diagonal); };
  expect_minimum(objective, {.preconditioner = Preconditioner::jacobi});

  const DeviceArray<double> x(random_vector(size, 2));
  EXPECT_TRUE(check_gradient(objective, x.view(), {.stream = stream}).passed);
  objective.gradient = nullptr;
  expect_minimum(objective, {});
}

TEST_F(GpuObjective, TakesACustomDirectionAProximalMapAndBatches) {
  Objective<double> objective = chain_energy();
  expect_minimum(objective, {},
                 {.scale = [this](In, In v, Out scaled) { store(fetch(v), scaled); }});
  expect_minimum(objective, {}, {.direction = [this](In x, In, Out d) {
                   store(difference(Vector(size), fetch(x)), d);
                 }});

  objective.terms = 3;
  objective.batch_gradient = [&](In x, std::span<const Index> batch, Out gradient) {
    EXPECT_THAT(fetch(batch), testing::IsSubsetOf({0, 1, 2}));
    objective.gradient(x, gradient);
  };
  expect_minimum(objective, {.method = Method::stochastic, .step_size = 0.3, .batch_size = 1});

  objective.penalty.proximal = [this](Out x, double) {
    Vector items = fetch(In(x));
    for (double& item : items) {
      item = std::max(item, 2.0);
    }
    store(items, x);
    return 0.0;
  };
  expect_minimum(objective, {}, {}, 2);
}

TEST_F(GpuObjective, RefusesMisplacedDataAndReportsAFailedLaunch) {
  Vector x(size, 1);
  EXPECT_THAT(error_of([&] { minimize(chain_energy(), x, {.device = Device::cpu()}); }),
              HasSubstr("in device memory, but the options ask for the CPU"));
  EXPECT_THAT(error_of([&] { minimize(chain_energy(), thalweg::on_device(x.data(), size)); }),
              HasSubstr("x "));
  Objective<double> failing = chain_energy();
  failing.gradient = [this](In at, Out gradient) {
    launch_chain_product(size, 3, at.data(), gradient.data(), stream, 2048);
  };
  EXPECT_THAT(error_of<DeviceError>([&] { minimize(failing, x, {.stream = stream}); }),
              HasSubstr("running a callback"));
  EXPECT_THAT(x, testing::Each(1));
}

TEST_F(GpuObjective, LeastSquaresTakesMatricesVectorsAndResidualsOnTheDevice) {
  const Vector answer = random_vector(size, 3);
  const DeviceArray<double> values(chain.dense());
  const DeviceArray<double> b(chain.times(answer));
  const DeviceArray<double> weights(Vector(size, 2));
  const auto product = [](In x, Out y, Stream on) {
    launch_chain_product(size, 3, x.data(), y.data(), on);
  };
  const Dense<double> dense{
      .rows = size, .columns = size, .values = values.span(), .memory = Memory::device};
  const MatrixFree<double> kernel{.rows = size,
                                  .columns = size,
                                  .apply = product,
                                  .memory = Memory::device,
                                  .apply_transposed = product};
  for (const Matrix<double>& matrix : {Matrix<double>(dense), Matrix<double>(kernel)}) {
    const DeviceArray<double> x{Vector(size)};
    EXPECT_EQ(
        lstsq(matrix, b.view(), x.view(), {.stream = stream}, {.weights = weights.view()}).device,
        Device::cuda());
    EXPECT_THAT(x.items(), is_near(answer, 1e-9));

    const Residuals<double> residuals{
        .count = size,
        .evaluate = [&](In at, Out r) { store(chain.times(difference(fetch(at), answer)), r); },
        .jacobian = [&](In) { return matrix; },
        .memory = Memory::device};
    const DeviceArray<double> parameters{Vector(size)};
    EXPECT_TRUE(fit(residuals, parameters.view(), {.stream = stream}).converged());
    EXPECT_THAT(parameters.items(), is_near(answer, 1e-9));
  }
}

TEST_F(Simulated, TheGeneralMethodsAllocateNothingInTheirSteps) {
  with_each(all_pairings(), {.rtol = 0, .device = Device::cuda()}, [](Options options) {
    const auto allocations_in = [&](Index steps) {
      options.max_iterations = steps;
      const auto before = simulator().counts().allocations;
      EXPECT_EQ(minimize_from(rosenbrock(), {-1.2, 1}, options).result.iterations, steps);
      return simulator().counts().allocations - before;
    };
    EXPECT_EQ(allocations_in(1), allocations_in(3));
  });
}

}  // namespace
}  // namespace thalweg::test
