// What `auto` chooses for large problems and machines that are not there, and how a solve gets out
// of trouble with a preconditioner.
#include <cmath>

#include "common/cg_scalars.hpp"
#include "solve/automatic_selection.hpp"
#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

using enum Preconditioner;

struct Mesh {
  Index rows;
  Index entries;
  /// The mean row sum, over the diagonal.
  double row_sum;
  /// The entries and the flops of the Cholesky factor.
  double fill;
  double flops;
  detail::Machine machine{};
  bool fits_memory = true;

  Mesh on(detail::Machine other) const {
    Mesh moved = *this;
    moved.machine = other;
    return moved;
  }
};

// The sizes of the factors are those that nested dissection typically gives.
constexpr Mesh cube{1000000, 7000000, 1e-6, 2e9, 2e13};
constexpr Mesh plate{100000, 1100000, 1e-6, 6e6, 1e9};
constexpr Mesh frame{100000, 4000000, 0.5, 3e7, 2e10};

/// Drives automatic selection as a solve would.
struct Rehearsal {
  explicit Rehearsal(const Mesh& of, Preconditioner asked = automatic, double later_solves = 0)
      : mesh(of),
        selection({asked == automatic ? jacobi : asked}, {.adaptive = asked == automatic}) {
    const detail::FactorSize factor{static_cast<double>(mesh.rows),
                                    static_cast<double>(mesh.entries), mesh.fill, mesh.flops,
                                    false};
    const auto analyse = [this, factor] {
      ++analyses;
      return mesh.fits_memory ? std::optional(factor) : std::nullopt;
    };
    selection.survey({.rows = mesh.rows,
                      .entries = mesh.entries,
                      .is_sparse = true,
                      .fits_float = true,
                      .row_sums = mesh.row_sum,
                      .machine = mesh.machine},
                     {[factor](const auto& /*is_too_large*/) { return factor; }, analyse});
    selection.expect_solves(later_solves);
    selection.begin_solve(Method::cg, now);
  }

  Preconditioner kind() const { return selection.config().kind; }

  /// Lets the residual fall by this factor a step, until the run ends or the choice changes.
  Preconditioner run(double rate) {
    if (kind() != jacobi) {
      selection.built({.work = 3 * mesh.entries});
    }
    do {
      now.iterations += 8;
      now.residual *= std::pow(rate, 8);
    } while (now.residual > 1 && !selection.observe(now));
    return kind();
  }

  Result result() {
    Result filled;
    selection.put_into(filled);
    return filled;
  }

  Mesh mesh;
  int analyses = 0;
  detail::AutomaticSelection selection;
  detail::Observation now{
      .iterations_left = 1000000, .residual = 1e8, .spectrum = [] { return Spectrum{1e-12, 1}; }};
};

/// Returns the rate at which eight digits take so many iterations.
double rate_for(double iterations) { return std::pow(1e-8, 1 / iterations); }

TEST(CostModel, KeepsASlowMultigridWhereNothingIsFasterAndNeverAnalysesAHugeFactor) {
  Rehearsal run(cube);
  EXPECT_EQ(run.run(rate_for(400)), amg);
  EXPECT_EQ(run.analyses, 0);
}

TEST(CostModel, LeavesAPoorMultigridForFsaiAndComesBackIfThatIsWorse) {
  Rehearsal run(cube);
  EXPECT_EQ(run.run(rate_for(2500)), fsai);
  EXPECT_EQ(run.run(rate_for(100000)), amg);
  EXPECT_THAT(run.result(), has_note("auto moved from fsai to amg"));
}

TEST(CostModel, LeavesASlowMultigridEarlyForAFactorThatFits) {
  EXPECT_EQ(Rehearsal(plate).run(rate_for(15)), amg);
  Rehearsal slow(plate);
  EXPECT_EQ(slow.run(rate_for(4000)), cholesky);
  EXPECT_LE(slow.now.iterations, 32);
  EXPECT_EQ(slow.analyses, 1);
  EXPECT_THAT(slow.result(), has_note("its factor has 6e+06 entries"));

  Mesh cramped = plate;
  cramped.fits_memory = false;
  EXPECT_NE(Rehearsal(cramped).run(rate_for(4000)), cholesky);
}

TEST(CostModel, KnowsThatAGpuOrManyRanksSpeedUpIterationsButNotASparseFactor) {
  const double rate = rate_for(2000);
  EXPECT_EQ(Rehearsal(frame).run(rate), cholesky);
  EXPECT_NE(Rehearsal(frame.on({.is_gpu = true})).run(rate), cholesky);
  EXPECT_NE(Rehearsal(frame.on({.ranks = 64})).run(rate), cholesky);
}

TEST(CostModel, CountsTheSolvesToCome) {
  const double rate = rate_for(150);
  EXPECT_EQ(Rehearsal(frame).run(rate), jacobi);
  Rehearsal repeated(frame, automatic, 1000);
  EXPECT_NE(repeated.run(rate_for(400)), jacobi);
  EXPECT_THAT(repeated.result(), has_note("over this solve and those to come"));
}

TEST(CostModel, NeverSpendsMuchMoreOnARunThatKeepsSeemingNearlyDone) {
  // The residual falls to ten times the tolerance at once, and then creeps.
  Rehearsal run(frame);
  run.now.iterations = 8;
  run.now.residual = 10;
  run.now.spectrum = [] { return Spectrum{0.5, 1}; };
  ASSERT_FALSE(run.selection.observe(run.now));
  EXPECT_NE(run.run(1 - 1e-9), jacobi);
  const detail::MatrixFacts facts{.rows = frame.rows, .entries = frame.entries, .is_sparse = true};
  const detail::Price factor = detail::price_of_sparse_cholesky(
      {static_cast<double>(frame.rows), static_cast<double>(frame.entries), frame.fill,
       frame.flops},
      facts);
  EXPECT_LT(static_cast<double>(run.now.iterations) * detail::price_of(jacobi, facts).step,
            3 * (factor.analysis + factor.setup));
}

TEST(AutomaticSelection, SetsAnIndefiniteMultigridUpAgainWithCareAndThenTakesJacobi) {
  Rehearsal run(cube, amg);
  const detail::PreconditionerConfig& config = run.selection.config();
  EXPECT_TRUE(config.in_float);
  EXPECT_FALSE(run.selection.recover_from(detail::negative_curvature, run.now));
  EXPECT_TRUE(run.selection.recover_from(detail::negative_preconditioner, run.now));
  EXPECT_EQ(config, (detail::PreconditionerConfig{.kind = amg, .cautious = true}));
  EXPECT_TRUE(run.selection.recover_from(detail::not_finite, run.now));
  EXPECT_FALSE(run.selection.recover_from(detail::not_finite, run.now));
  EXPECT_THAT(run.result(), has_note("so jacobi took over"));
}

TEST(AutomaticSelection, OnlyAutoMakesDoWithJacobiWhenMemoryRunsOut) {
  EXPECT_FALSE(Rehearsal(cube, amg).selection.give_up_building("no room"));
  Rehearsal run(cube);
  EXPECT_TRUE(run.selection.give_up_building("no room"));
  EXPECT_EQ(run.kind(), jacobi);
  EXPECT_NE(run.run(0.999), amg);
  EXPECT_THAT(run.result(), has_note("auto went back to jacobi: no room"));
}

}  // namespace
}  // namespace thalweg::test
