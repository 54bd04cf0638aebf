// New values on the same pattern.
#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

Result solve_with(Solver<double>& solver, const Entries& matrix) {
  const Vector b = random_vector(matrix.size, 1);
  Vector x(matrix.size);
  Result result = solver.solve(b, x);
  EXPECT_LE(relative_residual(matrix, b, x), 1e-8) << result;
  return result;
}

Entries stiffer_grid(double factor) {
  return free_grid(16, 0.01, [&](Index i, Index) { return i < 128 ? factor : 1.0; });
}

TEST_P(OnDevice, AnUpdateReusesTheAnalysisOnlyOfTheSamePattern) {
  for (const Preconditioner kind : {Preconditioner::fsai, Preconditioner::amg}) {
    SCOPED_TRACE(to_string(kind));
    Solver solver(stiffer_grid(1).csr(), on_device({.preconditioner = kind}));
    EXPECT_FALSE(statistics_of(solve_with(solver, stiffer_grid(1))).reused_analysis);

    const Entries next = stiffer_grid(30);
    solver.update(next.csr());
    const Result with_old_analysis = solve_with(solver, next);
    EXPECT_TRUE(statistics_of(with_old_analysis).reused_analysis);
    EXPECT_THAT(with_old_analysis, has_note("from the analysis of an earlier matrix"));
    solver.update(next.csr(), Reuse::nothing);
    const Result fresh = solve_with(solver, next);
    EXPECT_FALSE(statistics_of(fresh).reused_analysis);
    EXPECT_LE(with_old_analysis.iterations, 1.3 * fresh.iterations);

    const Entries other = tridiagonal(256, 2.01);
    solver.update(other.csr());
    EXPECT_FALSE(statistics_of(solve_with(solver, other)).reused_analysis);
  }
}

TEST_P(OnDevice, AKeptPreconditionerStaysExactlyWhatItWas) {
  // CG does not notice a multiple of D. Had D taken in the larger matrix, it would be indefinite.
  const Entries first = stiffer_grid(1);
  const Entries larger = rescaled(first, [](Index) { return 4.0; });
  for (const Preconditioner kind : built_preconditioners) {
    for (const bool in_float : {false, true}) {
      SCOPED_TRACE(testing::Message() << to_string(kind) << (in_float ? " in float" : ""));
      Solver solver(first.csr(),
                    on_device({.preconditioner = kind, .float_preconditioner = in_float}));
      const Result before = solve_with(solver, first);
      solver.update(larger.csr(), Reuse::preconditioner);
      const Result after = solve_with(solver, larger);
      EXPECT_EQ(after.iterations, before.iterations);
      EXPECT_FALSE(statistics_of(before).is_stale);
      EXPECT_TRUE(statistics_of(after).is_stale);
      EXPECT_THAT(after, has_note("that of an earlier matrix"));
      EXPECT_NEAR(after.spectrum.value_or(Spectrum{}).max,
                  16 * before.spectrum.value_or(Spectrum{1, 1}).max, 1e-6);
    }
  }
}

TEST_P(OnDevice, ARefusedUpdateKeepsThePreconditionerToo) {
  const Entries matrix = stiffer_grid(1);
  Entries lopsided = matrix;
  lopsided.list.push_back({0, 1, 1});
  Solver solver(matrix.csr(), on_device({.preconditioner = Preconditioner::amg}));
  const Index steps = solve_with(solver, matrix).iterations;
  for (const Reuse reuse : {Reuse::nothing, Reuse::analysis, Reuse::preconditioner}) {
    EXPECT_THAT(error_of([&] { solver.update(lopsided.csr(), reuse); }),
                HasSubstr("not symmetric"));
    EXPECT_EQ(solve_with(solver, matrix).iterations, steps);
  }
}

}  // namespace
}  // namespace thalweg::test
