// What `auto` chooses, and how a solve gets out of trouble with a preconditioner.
#include "solve/automatic_selection.hpp"

#include <chrono>
#include <cmath>
#include <thread>

#include "common/cg_scalars.hpp"
#include "support/meshes.hpp"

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

TEST_P(OnDevice, AutoMovesToMultigridWhenARunIsSlowAndTheRowsSumToZero) {
  for (const Method method : {Method::cg, Method::steepest}) {
    const auto [result, x] =
        solve_ones(long_chain(1000, false).csr(), on_device({.method = method, .history = true}));
    EXPECT_EQ(result.status, Status::converged);
    EXPECT_THAT(result, has_note("auto moved from jacobi to amg after step"));
    EXPECT_LT(result.iterations, 200);
    EXPECT_EQ(std::ssize(result.history), result.iterations + 1);
    // x(i) = i (n + 1 - i) / 2.
    EXPECT_NEAR(x[499], 500 * 501 / 2.0, 1e-2);
    // What the run shows of the spectrum is that with the last preconditioner alone.
    EXPECT_LT(result.spectrum.value_or(Spectrum{}).condition(), 10);
  }
}

TEST_P(OnDevice, AutoMovesToFsaiWhenARunIsSlowAndTheyDoNot) {
  const Entries matrix = long_chain(1500, true);
  const Vector b = random_vector(1500, 1);
  const auto [result, x] = solve_in(matrix.csr(), b, on_device());
  EXPECT_LE(relative_residual(matrix, b, x), 1e-8);
  EXPECT_EQ(result.preconditioner, Preconditioner::fsai);
  EXPECT_THAT(result, has_note("auto moved from jacobi to fsai after step"));
  EXPECT_LT(result.iterations, 1000);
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
  const Matrix<double> matrix = generate("poisson2d:90");
  const Vector b(matrix.rows(), 1);
  Solver solver(matrix, {.device = Device::cpu()});
  const auto solve_again = [&] {
    Vector x(matrix.rows());
    return solver.solve(b, x);
  };
  EXPECT_EQ(solve_again().preconditioner, Preconditioner::jacobi);
  for (int repeat = 0; repeat < 5; ++repeat) {
    solve_again();
  }
  EXPECT_LE(solve_again().iterations, 15);
  solver.update(matrix);
  EXPECT_THAT(solve_again(), has_note("auto chose amg for an earlier matrix"));
  solver.update(matrix, Reuse::nothing);
  EXPECT_EQ(solve_again().preconditioner, Preconditioner::jacobi);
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

constexpr Preconditioner automatic = Preconditioner::automatic;

/// Drives automatic selection as a solve would, on a large mesh that is not there.
struct Rehearsal {
  static constexpr Index entries = 7000000;

  explicit Rehearsal(Preconditioner asked)
      : selection({asked == automatic ? Preconditioner::jacobi : asked},
                  {.adaptive = asked == automatic}) {
    selection.survey({.rows = 1000000,
                      .entries = entries,
                      .is_sparse = true,
                      .fits_float = true,
                      .row_sums = 1e-6});
    selection.begin_solve(Method::cg, now);
  }

  /// Lets the residual fall by this factor a step, until the run ends or the choice changes.
  Preconditioner run(double rate) {
    selection.built({.work = 3 * entries});
    do {
      now.iterations += 8;
      now.residual *= std::pow(rate, 8);
    } while (now.residual > 1 && !selection.observe(now));
    return selection.config().kind;
  }

  Result result() {
    Result filled;
    selection.put_into(filled);
    return filled;
  }

  detail::AutomaticSelection selection;
  detail::Observation now{
      .iterations_left = 1000000, .residual = 1e8, .condition = [] { return 1e12; }};
};

TEST(AutomaticSelection, LeavesAPoorMultigridForFsaiAndComesBackOnceIfThatIsWorse) {
  EXPECT_EQ(Rehearsal(automatic).run(0.9), Preconditioner::amg);
  Rehearsal poor(automatic);
  EXPECT_EQ(poor.run(0.99), Preconditioner::fsai);
  EXPECT_EQ(poor.run(0.9999), Preconditioner::amg);
  EXPECT_EQ(poor.run(0.99), Preconditioner::amg);
  EXPECT_THAT(poor.result(), has_note("fsai proved the slower"));
}

TEST(AutomaticSelection, SetsAnIndefiniteMultigridUpAgainWithCareAndThenTakesJacobi) {
  Rehearsal run(Preconditioner::amg);
  const detail::PreconditionerConfig& config = run.selection.config();
  EXPECT_TRUE(config.in_float);
  EXPECT_FALSE(run.selection.recover_from(detail::negative_curvature, run.now));
  EXPECT_TRUE(run.selection.recover_from(detail::negative_preconditioner, run.now));
  EXPECT_EQ(config, (detail::PreconditionerConfig{.kind = Preconditioner::amg, .cautious = true}));
  EXPECT_TRUE(run.selection.recover_from(detail::not_finite, run.now));
  EXPECT_FALSE(run.selection.recover_from(detail::not_finite, run.now));
  EXPECT_THAT(run.result(), has_note("so jacobi took over"));
}

TEST(AutomaticSelection, OnlyAutoMakesDoWithJacobiWhenMemoryRunsOut) {
  EXPECT_FALSE(Rehearsal(Preconditioner::amg).selection.give_up_building("no room"));
  Rehearsal run(automatic);
  EXPECT_TRUE(run.selection.give_up_building("no room"));
  EXPECT_EQ(run.run(0.999), Preconditioner::jacobi);
  EXPECT_THAT(run.result(), has_note("auto went back to jacobi: no room"));
}

}  // namespace
}  // namespace thalweg::test
