// Fused CG steps against the same method in passes, which a matrix-free operator gets.
#include "api/devices.hpp"
#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

/// The CPU takes them only for long vectors, for which the simulator is too slow.
Index size_for(Device device) { return device == Device::cpu() ? 33000 : 300; }

TEST_P(OnDevice, FusedStepsFollowThoseInPasses) {
  const Index size = size_for(GetParam());
  const Entries entries =
      rescaled(tridiagonal(size, 2.05), [](Index i) { return 1 + static_cast<double>(i % 3); });
  const Matrix<double> matrix = entries.csr();
  const Vector b = random_vector(size, 2);
  Vector diagonal(size);
  for (Index i = 0; i < size; ++i) {
    diagonal[i] = 2.05 * std::pow(1 + i % 3, 2);
  }
  MatrixFree<double> free = matrix_free(entries);
  free.diagonal = diagonal;
  for (const Method method : {Method::cg, Method::steepest}) {
    for (const Preconditioner kind : {Preconditioner::none, Preconditioner::jacobi}) {
      Options options{
          .method = method, .preconditioner = kind, .max_iterations = 35, .history = true};
      const Solution expected = solve_in<double>(free, b, options);
      const Solution whole = solve_in(matrix, b, on_device(options));
      ASSERT_EQ(whole.result.history.size(), 36);
      for (std::size_t k = 0; k < 36; ++k) {
        const Iteration& step = expected.result.history[k];
        EXPECT_NEAR(whole.result.history[k].residual_norm / step.residual_norm, 1, 1e-9);
        EXPECT_NEAR(whole.result.history[k].step_size, step.step_size, 1e-9);
      }
      EXPECT_THAT(whole.x, is_near(expected.x, 1e-9));
    }
  }
}

TEST_P(OnDevice, ADiagonalPreconditionerNeedNotBeJacobiOrInThePrecisionOfCg) {
  const Index size = size_for(GetParam());
  const Entries entries = tridiagonal(size, 2.05);
  const Matrix<double> matrix = entries.csr();
  const Vector b = random_vector(size, 2);
  Vector weights(size);
  for (Index i = 0; i < size; ++i) {
    weights[i] = 1 + static_cast<double>(i % 3);
  }
  // The first step length is r'z / z'Az, for z = M^-1 r.
  Vector z(size);
  std::ranges::transform(weights, b, z.begin(), std::multiplies());
  double r_z = 0;
  double curvature = 0;
  for (Index i = 0; i < size; ++i) {
    r_z += b[i] * z[i];
    curvature += z[i] * (2.05 * z[i] - (i > 0 ? 2 * z[i - 1] : 0));
  }

  for (const bool in_float : {false, true}) {
    const auto executor = detail::make_executor<double>({size, 3 * size}, GetParam());
    auto& space = executor->space();
    const auto storage = space.sibling(size, in_float);
    const detail::Vector diagonal = storage->make(weights);
    const auto apply = [&](const detail::Vector& r, detail::Vector& product) {
      storage->multiply(diagonal, r, product);
    };
    detail::LoadedMatrix loaded = space.load(matrix, nullptr);
    const detail::WorkVectors vectors{space.make(b), space.allocate()};
    const auto cg = executor->make_cg(vectors, false);
    cg->use(&loaded, {diagonal, apply, in_float});
    cg->start({}, 1, 0, 10);
    cg->advance(1);
    EXPECT_NEAR(cg->scalars().step * curvature / r_z, 1, in_float ? 1e-5 : 1e-12);
  }
}

TEST_P(OnDevice, FusedStepsSeeAResidualVanishInOneStep) {
  const Index size = size_for(GetParam());
  for (const double diagonal : {1e3, 1e9, 1e17}) {
    const Result result =
        expect_solved(tridiagonal(size, diagonal),
                      on_device({.preconditioner = Preconditioner::jacobi, .rtol = 1e-14}));
    // Each step gains at least as many digits as the diagonal has.
    EXPECT_LE(result.iterations, std::ceil(14 / std::log10(diagonal))) << diagonal;
  }
}

TEST_P(OnDevice, FusedStepsServeMixedPrecisionAndFindAnIndefiniteMatrix) {
  const Index size = size_for(GetParam());
  const Options options = on_device(
      {.preconditioner = Preconditioner::jacobi, .precision = Precision::mixed, .rtol = 1e-13});
  EXPECT_EQ(expect_solved(tridiagonal(size, 2.2), options).precision, Precision::mixed);
  const auto [result, x] = solve_in(tridiagonal(size, 1.9).csr(), random_vector(size, 1),
                                    on_device({.preconditioner = Preconditioner::none}));
  EXPECT_EQ(result.status, Status::not_positive_definite);
  EXPECT_LE(result.relative_residual, 1);
}

}  // namespace
}  // namespace thalweg::test
