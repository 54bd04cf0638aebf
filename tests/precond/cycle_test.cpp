// Multigrid's options for experts, and many right-hand sides in one cycle.
#include <cmath>
#include <numeric>

#include "support/batches.hpp"
#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

Options multigrid(Options options) {
  options.preconditioner = Preconditioner::amg;
  return options;
}

Vector applied(const Entries& matrix, const Options& options, const Vector& r) {
  Vector z(r.size());
  Solver(matrix.csr(), multigrid(options)).apply_preconditioner(r, z);
  return z;
}

TEST_P(OnDevice, EachSmootherIsItsPolynomialOnALevelThatCannotBeCoarsened) {
  // The diagonal is 10, the inner rows have the 1-norm 12, and D^-1 A has the bound 1.2.
  const Entries matrix = tridiagonal(200, 10);
  const Vector r = random_vector(200, 1);
  const auto sweeps = [&](const Vector& steps, bool by_norms) {
    Vector x(200);
    for (const double step : steps) {
      const Vector product = matrix.times(x);
      for (Index i = 0; i < 200; ++i) {
        const double norm = i == 0 || i == 199 ? 11 : 12;
        x[i] += step * (r[i] - product[i]) / (by_norms ? norm : 10);
      }
    }
    return x;
  };
  for (const int degree : {1, 2, 5}) {
    const auto with = [&](Smoother smoother) {
      return applied(matrix, on_device({.smoother = smoother, .smoother_degree = degree}), r);
    };
    EXPECT_THAT(with(Smoother::jacobi), is_near(sweeps(Vector(degree, 4 / 3.6), false), 1e-14));
    EXPECT_THAT(with(Smoother::l1_jacobi), is_near(sweeps(Vector(degree, 1), true), 1e-14));
  }
}

TEST_P(OnDevice, EveryCycleAndSmootherIsASymmetricPositiveMap) {
  const Entries matrix = free_grid(14, 0.01);
  const Vector u = random_vector(matrix.size, 1);
  const Vector v = random_vector(matrix.size, 2);
  for (const auto& [smoother, degree, cycle] :
       {std::tuple(Smoother::chebyshev, 8, Cycle::v), std::tuple(Smoother::chebyshev, 1, Cycle::w),
        std::tuple(Smoother::jacobi, 2, Cycle::w), std::tuple(Smoother::l1_jacobi, 3, Cycle::v)}) {
    Solver solver(matrix.csr(), multigrid(on_device({.smoother = smoother,
                                                     .smoother_degree = degree,
                                                     .cycle = cycle,
                                                     .coarsest_size = 4})));
    Vector m_u(matrix.size);
    Vector m_v(matrix.size);
    solver.apply_preconditioner(u, m_u);
    solver.apply_preconditioner(v, m_v);
    const double square = std::inner_product(u.begin(), u.end(), m_u.begin(), 0.0);
    EXPECT_GT(square, 0);
    EXPECT_NEAR(std::inner_product(v.begin(), v.end(), m_u.begin(), 0.0),
                std::inner_product(u.begin(), u.end(), m_v.begin(), 0.0), 1e-12 * square);
  }
}

TEST(Multigrid, EachOptionForExpertsHasItsEffect) {
  const Entries matrix = entries_of(generate("poisson2d:120"));
  const auto with = [&](Options options) {
    options.device = Device::cpu();
    return expect_solved(matrix, multigrid(options));
  };
  const Result usual = with({});
  EXPECT_LT(with({.cycle = Cycle::w}).iterations, usual.iterations);
  EXPECT_LT(with({.smoother_degree = 5}).iterations, usual.iterations);
  EXPECT_GT(with({.smoother = Smoother::l1_jacobi, .smoother_degree = 1}).iterations,
            usual.iterations);
  EXPECT_GT(statistics_of(with({.coarsest_size = 5})).levels, statistics_of(usual).levels);
  EXPECT_LT(statistics_of(with({.coarsest_size = 500})).levels, statistics_of(usual).levels);

  // The couplings across the lines are a fifth of those along them.
  const Entries uneven = free_grid(60, 1e-4, [](Index i, Index j) { return i - j == 1 ? 1 : 0.2; });
  const auto complexity = [&](double threshold) {
    const Options options{.device = Device::cpu(), .strength_threshold = threshold};
    return statistics_of(expect_solved(uneven, multigrid(options))).grid_complexity;
  };
  EXPECT_LT(complexity(0.1), 1.25);
  EXPECT_GT(complexity(0.3), 1.33);
  EXPECT_GT(complexity(1), 1.33);
}

TEST(Multigrid, RefusesOptionsOutOfRangeOrForAnotherPreconditioner) {
  const auto refusal = [](const Options& options) {
    return error_of([&] { solve_in(small_system().csr(), small_b, options); });
  };
  EXPECT_THAT(refusal({.strength_threshold = 1.5}), HasSubstr("from 0 to 1, not 1.5"));
  EXPECT_THAT(refusal({.strength_threshold = std::nan("")}), HasSubstr("from 0 to 1, not nan"));
  EXPECT_THAT(refusal({.smoother_degree = 0}), HasSubstr("from 1 to 8, not 0"));
  EXPECT_THAT(refusal({.coarsest_size = 0}), HasSubstr("not 0"));
  EXPECT_THAT(refusal({.preconditioner = Preconditioner::jacobi, .cycle = Cycle::w}),
              HasSubstr("a cycle is for amg, but the preconditioner is jacobi"));
}

TEST_P(OnDevice, RightHandSidesThatShareAPreconditionerTakeTheirOwnSteps) {
  const Entries matrix = entries_of(generate("diffusion3d:7"));
  const Index size = matrix.size;
  constexpr Index count = 5;
  Vector b = random_vector(count * size, 1);
  std::fill_n(b.begin(), size, 1.0);
  for (const Options& options :
       {multigrid({}),
        multigrid({.float_preconditioner = true, .cycle = Cycle::w, .coarsest_size = 8}),
        Options{.preconditioner = Preconditioner::fsai, .float_preconditioner = true},
        Options{.preconditioner = Preconditioner::block_jacobi}}) {
    SCOPED_TRACE(to_string(options.preconditioner));
    Vector x(b.size());
    const BatchResult batch = solve_many(matrix.csr(), b, x, on_device(options));
    Options on_cpu = options;
    on_cpu.device = Device::cpu();
    for (Index k = 0; k < count; ++k) {
      EXPECT_EQ(batch[k].status, Status::converged);
      EXPECT_LE(relative_residual(matrix, part_of(b, k, size), part_of(x, k, size)), 1e-8);
      const auto alone = static_cast<double>(
          solve_in(matrix.csr(), part_of(b, k, size), on_cpu).result.iterations);
      EXPECT_NEAR(batch[k].iterations, alone, std::max(1.0, alone / 20));
    }
  }
}

}  // namespace
}  // namespace thalweg::test
