// Verification and reporting work on candidates from anywhere, with no loop around them.
#include "solve/verified_solve.hpp"
#include "solve/linear_solver.hpp"
#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

TEST(VerifiedSolve, KeepsTheCandidateWithTheLeastTrueResidual) {
  const Vector entries{2, 0, 0, 4};
  const Vector b{6, 8};
  Vector x{0, 0};
  const auto options = detail::resolve_options({}, {.size = 2});
  detail::LinearSolver<double> solver(detail::make_cpu_executor<double>({.size = 2}),
                                      {Dense<double>{2, 2, entries}, {}, {}});
  detail::Workspace& workspace = solver.workspace();
  auto [staged_b, staged_x] = solver.stage(b, x);
  detail::VerifiedSolve solve(workspace, workspace.structure().pose(staged_b, staged_x, options),
                              staged_x, options);
  const auto offer = [&](const Vector& candidate) {
    workspace.space().write(candidate, solve.candidate(), 0);
    return solve.try_candidate(false).norm;
  };

  EXPECT_EQ(solve.residual_norm(), 10);
  EXPECT_EQ(offer({1.5, 1}), 5);
  EXPECT_EQ(offer({3, 0}), 8);
  EXPECT_THAT(x, ElementsAre(1.5, 1));
  EXPECT_FALSE(solve.is_converged());
  EXPECT_EQ(offer({3, 2}), 0);
  ASSERT_TRUE(solve.is_converged());

  const detail::Termination termination = detail::converged(solve.context());
  const Result result = std::move(solve).finish(termination, nullptr);
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_EQ(result.objective, -17);
  EXPECT_THAT(x, ElementsAre(3, 2));
}

}  // namespace

}  // namespace thalweg::test
