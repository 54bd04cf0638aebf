// What the set-up and the cycle of a preconditioner cost on the GPU, by the simulator's counters.
#include "support/gpu.hpp"
#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

/// diffusion3d with its matrix and its vectors on the device.
class DeviceSystem {
public:
  explicit DeviceSystem(int side)
      : on_host(generate("diffusion3d:" + std::to_string(side))),
        csr_(std::get<Csr<double>>(on_host.form())),
        offsets_(narrowed(csr_.row_offsets)),
        columns_(narrowed(csr_.column_indices)),
        values_(Vector(csr_.values.begin(), csr_.values.end())) {}

  Matrix<double> matrix() const {
    return Csr<double>{csr_.rows,      csr_.rows, offsets_.span(), columns_.span(), values_.span(),
                       Triangle::full, 0,         Memory::device};
  }

  double bytes() const { return static_cast<double>(4 * offsets_.size() + 12 * values_.size()); }

  Matrix<double> on_host;
  DeviceArray<double> b{Vector(on_host.rows(), 1)};
  DeviceArray<double> x{Vector(on_host.rows())};

private:
  static std::vector<int> narrowed(IndexView view) {
    std::vector<int> items(view.size());
    for (Index k = 0; k < view.size(); ++k) {
      items[k] = static_cast<int>(view[k]);
    }
    return items;
  }

  Csr<double> csr_;
  DeviceArray<int> offsets_;
  DeviceArray<int> columns_;
  DeviceArray<double> values_;
};

struct Cost {
  double launches;
  double waits;
  double sectors;
  double bus_bytes;
};

template <class Work>
Cost cost_of(const Work& work) {
  const auto now = [] {
    const gpusim::Counts counts = gpusim::control()->counts();
    return std::array{counts.kernels.launches, counts.synchronisations,
                      counts.kernels.sectors_read + counts.kernels.sectors_written,
                      counts.bytes_to_device + counts.bytes_to_host};
  };
  const auto before = now();
  work();
  const auto after = now();
  const auto change = [&](int k) { return static_cast<double>(after[k] - before[k]); };
  return {change(0), change(1), change(2), change(3)};
}

double sectors_of_a_jacobi_step(const DeviceSystem& system) {
  const auto sectors = [&](Index limit) {
    const DeviceArray<double> x{Vector(system.b.size())};
    Solver solver(system.matrix(),
                  {.preconditioner = Preconditioner::jacobi, .rtol = 0, .max_iterations = limit});
    return cost_of([&] { solver.solve(system.b.view(), x.view()); }).sectors;
  };
  return (sectors(64) - sectors(32)) / 32;
}

TEST_F(Simulated, MultigridIsSetUpAndUpdatedOnTheDeviceWithinItsBudget) {
  const DeviceSystem system(24);
  const Options options{.preconditioner = Preconditioner::amg};
  std::optional<Solver<double>> solver;
  Result result;
  const Cost setup = cost_of([&] { solver.emplace(system.matrix(), options); });
  const Cost solve = cost_of([&] { result = solver->solve(system.b.view(), system.x.view()); });
  const Cost update = cost_of([&] { solver->update(system.matrix()); });
  ASSERT_EQ(result.status, Status::converged);

  const double step = sectors_of_a_jacobi_step(system);
  const int levels = statistics_of(result).levels;
  for (const Cost& cost : {setup, update}) {
    EXPECT_LT(cost.bus_bytes + solve.bus_bytes, 0.02 * system.bytes());
    EXPECT_LE(cost.sectors, 200 * step);
    EXPECT_LE(cost.waits, 20 * levels);
    std::cout << 100 * (cost.bus_bytes + solve.bus_bytes) / system.bytes()
              << "% of the matrix's bytes on the bus, the sectors of " << cost.sectors / step
              << " Jacobi-CG iterations, " << cost.waits << " waits and " << cost.launches
              << " launches for " << levels << " levels\n";
  }
  const Options on_cpu{.preconditioner = Preconditioner::amg, .device = Device::cpu()};
  const auto expected = static_cast<double>(
      solve_in(system.on_host, Vector(system.b.size(), 1), on_cpu).result.iterations);
  EXPECT_NEAR(result.iterations, expected, expected / 10);
  std::cout << result.iterations << " iterations, and " << expected << " on the CPU\n";
}

TEST_F(Simulated, TheOtherPreconditionersAreSetUpOnTheDeviceToo) {
  const DeviceSystem system(12);
  for (const Preconditioner kind :
       {Preconditioner::block_jacobi, Preconditioner::chebyshev, Preconditioner::fsai}) {
    const Cost cost =
        cost_of([&] { Solver(system.matrix(), {.preconditioner = kind}).update(system.matrix()); });
    EXPECT_LT(cost.bus_bytes, 0.02 * system.bytes()) << to_string(kind);
  }
}

TEST_F(Simulated, AHostMatrixCrossesTheBusOnceForMultigrid) {
  const Matrix<double> matrix = generate("poisson2d:60");
  const auto bytes = [&](Preconditioner kind) {
    return cost_of([&] { Solver(matrix, {.preconditioner = kind}); }).bus_bytes;
  };
  EXPECT_LT(bytes(Preconditioner::amg), 1.01 * bytes(Preconditioner::jacobi));
}

TEST_F(Simulated, ALargeArrayArrivesWholeThroughThePinnedBuffers) {
  // The diagonal matrix's values fill each of the two buffers more than once.
  constexpr Index size = 1100;
  Vector dense(size * size);
  Vector b(size);
  for (Index i = 0; i < size; ++i) {
    b[i] = dense[i * size + i] = static_cast<double>(i + 1);
  }
  const Options options{.device = Device::cuda(), .plain_residual = true};
  EXPECT_THAT(solve_in<double>(Dense<double>{size, size, dense}, b, options).x,
              is_near(Vector(size, 1), 1e-14));
}

TEST_F(Simulated, ALevelOfDegreeDTakesAtMost2DPlus3Launches) {
  const DeviceSystem system(10);
  const auto launches = [&](Solver<double>& solver) {
    const auto apply = [&] { solver.apply_preconditioner(system.b.view(), system.x.view()); };
    apply();
    return cost_of(apply).launches;
  };
  // Jacobi takes one launch, beside those that check and scale the vectors.
  Solver jacobi(system.matrix(), {.preconditioner = Preconditioner::jacobi});
  const double around = launches(jacobi) - 1;
  for (const int degree : {1, 3}) {
    for (const bool in_float : {false, true}) {
      Solver solver(system.matrix(), {.preconditioner = Preconditioner::amg,
                                      .float_preconditioner = in_float,
                                      .max_iterations = 1,
                                      .smoother_degree = degree,
                                      .coarsest_size = 20});
      const int levels = statistics_of(solver.solve(system.b.view(), system.x.view())).levels;
      EXPECT_GE(levels, 3);
      // The coarsest level has the degree 0.
      EXPECT_LE(launches(solver) - around, (levels - 1) * (2 * degree + 3) + 3);
      EXPECT_GE(launches(solver) - around, (levels - 1) * (2 * degree + 2));
    }
  }
}

TEST_F(Simulated, ManyRightHandSidesGoThroughOneCycle) {
  const Matrix<double> matrix = generate("diffusion3d:7");
  const Vector b = random_vector(8 * matrix.rows(), 1);
  Vector x(b.size());
  const auto products = [](std::string_view kernel) {
    return simulator().counts_of(kernel).launches;
  };
  const auto single = products("KeepUpdate");
  const auto shared = products("sparse_columns");
  EXPECT_TRUE(
      solve_many(matrix, b, x, {.preconditioner = Preconditioner::amg, .device = Device::cuda()})
          .summary.converged());
  // A cycle has 8 products, and a side takes about 10 cycles. Only the set-up and the check of each
  // answer work on single vectors.
  EXPECT_LT(products("KeepUpdate") - single, 2 * 8 * 8);
  EXPECT_GT(products("sparse_columns") - shared, 60);
}

}  // namespace
}  // namespace thalweg::test
