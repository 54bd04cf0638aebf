// What `auto` chooses in whole solves.
#include <chrono>
#include <cmath>
#include <thread>

#include "support/kernel_matrices.hpp"

namespace thalweg::test {
namespace {

using namespace std::chrono_literals;

/// A chain that needs about a step for each row. With every other sign turned, its slowest mode is
/// as far from constant as can be.
Entries long_chain(Index size, bool alternating) {
  return rescaled(tridiagonal(size, 2),
                  [&](Index i) { return alternating && i % 2 == 1 ? -1.0 : 1.0; });
}

Solution solve_ones(const Matrix<double>& matrix, const Options& options) {
  return solve_in(matrix, Vector(matrix.rows(), 1), options);
}

TEST_P(OnDevice, AutoKeepsJacobiForAShortRunAndSaysSo) {
  const Result result = expect_solved(tridiagonal(1000, 3), on_device());
  EXPECT_EQ(result.preconditioner, Preconditioner::jacobi);
  EXPECT_THAT(result, has_note("auto chose jacobi"));
}

TEST_P(OnDevice, AutoMovesToCholeskyWhenARunIsSlowAndTheFactorIsSmall) {
  for (const Method method : {Method::cg, Method::steepest}) {
    const auto [result, x] =
        solve_ones(long_chain(2000, false).csr(), on_device({.method = method, .history = true}));
    EXPECT_EQ(result.status, Status::converged);
    EXPECT_THAT(result, has_note("auto moved from jacobi to cholesky after step"));
    EXPECT_THAT(result, has_note("its factor has 4e+03 entries"));
    EXPECT_LT(result.iterations, 200);
    EXPECT_EQ(std::ssize(result.history), result.iterations + 1);
    // x(i) = i (n + 1 - i) / 2.
    EXPECT_NEAR(x[499], 500 * 1501 / 2.0, 1e-2);
    // What the run shows of the spectrum is that with the last preconditioner alone.
    EXPECT_LT(result.spectrum.value_or(Spectrum{1, 1}).condition(), 10);
  }
}

TEST_P(OnDevice, AutoTakesCholeskyWhateverTheSignsOfTheRows) {
  const Entries matrix = long_chain(1500, true);
  const Vector b = random_vector(1500, 1);
  const auto [result, x] = solve_in(matrix.csr(), b, on_device());
  EXPECT_LE(relative_residual(matrix, b, x), 1e-8);
  EXPECT_EQ(result.preconditioner, Preconditioner::cholesky);
  EXPECT_LT(result.iterations, 300);
}

TEST(Auto, FactorisesADenseMatrixOnlyIfItsRunIsSlow) {
  const Entries easy = random_spd(600, 5, 10, 1);
  EXPECT_EQ(solve_ones(dense_form(easy), {.device = Device::cpu()}).result.preconditioner,
            Preconditioner::jacobi);
  const Entries kernel = kernel_matrix(600, 0.3, 1e-5);
  const Vector b = random_vector(kernel.size, 1);
  const auto [result, x] = solve_in(dense_form(kernel), b, {.device = Device::cpu()});
  EXPECT_LE(relative_residual(kernel, b, x), 1e-8);
  EXPECT_THAT(result.preconditioner,
              testing::AnyOf(Preconditioner::cholesky, Preconditioner::low_rank));
  EXPECT_LT(result.iterations, 60);
}

TEST(Auto, ChoosesMultigridAtOnceForALargeMeshUnlessLittleIsAsked) {
  const Matrix<double> matrix = generate("poisson2d:500");
  const Result result = solve_ones(matrix, {.device = Device::cpu()}).result;
  EXPECT_THAT(result, has_note("auto chose amg"));
  EXPECT_EQ(statistics_of(result).precision, Precision::in_single);
  EXPECT_LE(result.iterations, 20);
  EXPECT_EQ(
      solve_ones(matrix, {.max_iterations = 40, .device = Device::cpu()}).result.preconditioner,
      Preconditioner::jacobi);
}

TEST(Auto, DependsOnNeitherTheClockNorACallback) {
  const Matrix<double> matrix = long_chain(1000, false).csr();
  const auto dawdle = [](const Progress&) {
    std::this_thread::sleep_for(200us);
    return Action::proceed;
  };
  const Solution brisk = solve_ones(matrix, {.device = Device::cpu()});
  const Solution slow = solve_ones(matrix, {.device = Device::cpu(), .callback = dawdle});
  EXPECT_EQ(slow.x, brisk.x);
  EXPECT_EQ(slow.result.notes, brisk.result.notes);
}

TEST(Auto, CountsEarlierSolvesTowardsASetUpAndKeepsItsChoice) {
  const Matrix<double> matrix = generate("poisson2d:60");
  const Vector b(matrix.rows(), 1);
  Solver solver(matrix, {.device = Device::cpu()});
  const auto solve_again = [&] {
    Vector x(matrix.rows());
    return solver.solve(b, x);
  };
  EXPECT_EQ(solve_again().preconditioner, Preconditioner::jacobi);
  for (int repeat = 0; repeat < 20; ++repeat) {
    solve_again();
  }
  EXPECT_LE(solve_again().iterations, 15);
  solver.update(matrix);
  EXPECT_THAT(solve_again(), has_note("for an earlier matrix"));
  solver.update(matrix, Reuse::nothing);
  EXPECT_EQ(solve_again().preconditioner, Preconditioner::jacobi);
}

TEST_P(OnDevice, AutoReplacesAKeptFactorThatHasBecomeTooSlow) {
  const Entries first = long_chain(2000, false);
  const Vector b = random_vector(first.size, 1);
  for (const bool has_new_pattern : {false, true}) {
    Entries second = rescaled(first, [](Index i) { return 1 + i * 7919 % 100; });
    if (has_new_pattern) {
      second.add_pair(20, 3, 1e-6);
    }
    Solver solver(first.csr(), on_device());
    Vector x(first.size);
    ASSERT_EQ(solver.solve(b, x).preconditioner, Preconditioner::cholesky);
    solver.update(second.csr(), Reuse::preconditioner);
    std::ranges::fill(x, 0);
    const Result result = solver.solve(b, x);
    EXPECT_LE(relative_residual(second, b, x), 1e-8);
    EXPECT_THAT(result, has_note("auto set cholesky up again"));
    EXPECT_FALSE(statistics_of(result).is_stale);
    EXPECT_LT(result.iterations, 100);
  }
}

TEST(Auto, SolvesEveryPublicMatrixThatJacobiDoes) {
  const auto folder = public_data("spd");
  if (folder.empty()) {
    GTEST_SKIP() << "THALWEG_TEST_DATA is not set";
  }
  double steps = 0;
  double reference_steps = 0;
  for (const ManifestRow& row : read_manifest(folder)) {
    if (row.at("jacobi_cg_iters").starts_with("not reached")) {
      continue;
    }
    const Matrix<double> matrix = read_matrix(folder / row.at("file"));
    const Entries entries = entries_of(matrix);
    const Vector b = entries.times(Vector(entries.size, 1));
    const auto [result, x] = solve_in(matrix, b, {.device = Device::cpu(), .plain_residual = true});
    EXPECT_LE(relative_residual(entries, b, x), 1e-8) << row.at("file");
    steps += static_cast<double>(result.iterations);
    reference_steps += std::stod(row.at("jacobi_cg_iters"));
  }
  EXPECT_LT(steps, 0.7 * reference_steps);
}

}  // namespace
}  // namespace thalweg::test
