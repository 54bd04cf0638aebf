// solve() over ranks.
#include "distributed/ranks_fixture.hpp"
#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

Entries mesh() { return entries_of(generate(tests_gpus() ? "diffusion3d:5" : "diffusion3d:12")); }

TEST(SolveOverRanks, MatchesTheSerialAnswerAndItsStepsWithinTwoPercent) {
  for (const Entries& matrix :
       {entries_of(generate(tests_gpus() ? "poisson2d:12" : "poisson2d:60")),
        random_spd(90, 4, 90, 1)}) {
    const Vector b = random_vector(matrix.size, 1);
    for (const bool single_reduction : {false, true}) {
      const Options options{.preconditioner = Preconditioner::jacobi,
                            .single_reduction = single_reduction};
      const Solution serial =
          solve_in(matrix.csr(), b, alone({.preconditioner = Preconditioner::jacobi}));
      for (const Part part : parts_of(matrix.size)) {
        const Solution spread = solve_spread(matrix, b, part, options);
        EXPECT_TRUE(spread.result.converged()) << spread.result;
        EXPECT_NEAR(spread.result.iterations, serial.result.iterations,
                    0.02 * serial.result.iterations);
        EXPECT_THAT(spread.x, is_near(serial.x, 1e-6));
        EXPECT_NEAR(spread.result.relative_residual, relative_residual(matrix, b, spread.x), 1e-17);
      }
    }
  }
}

TEST(SolveOverRanks, RanksWithNoRowsShareTheResultOfEveryPreconditioner) {
  for (const Preconditioner kind :
       {Preconditioner::automatic, Preconditioner::none, Preconditioner::block_jacobi,
        Preconditioner::chebyshev, Preconditioner::fsai, Preconditioner::amg}) {
    const Solution spread =
        solve_spread(small_system(), small_b, part_by(3, {0, 2, 0, 1}), {.preconditioner = kind});
    EXPECT_TRUE(spread.result.converged()) << spread.result;
    EXPECT_THAT(spread.x, is_near(small_x, 1e-7));
  }
}

TEST(SolveOverRanks, EachPreconditionerSavesStepsInEitherPrecision) {
  const Entries matrix = mesh();
  const Vector b(matrix.size, 1);
  const Part part = part_by(matrix.size, {2, 1, 0, 2});
  const Index plain =
      solve_spread(matrix, b, part, {.preconditioner = Preconditioner::none}).result.iterations;
  for (const Options& options :
       {Options{.preconditioner = Preconditioner::jacobi, .precision = Precision::mixed},
        Options{.preconditioner = Preconditioner::chebyshev},
        Options{.preconditioner = Preconditioner::fsai, .single_reduction = true},
        Options{.preconditioner = Preconditioner::amg, .precision = Precision::mixed}}) {
    const Solution spread = solve_spread(matrix, b, part, options);
    EXPECT_LE(relative_residual(matrix, b, spread.x), 1e-8) << spread.result;
    EXPECT_LT(spread.result.iterations, plain);
    EXPECT_EQ(spread.result.precision,
              options.precision == Precision::mixed ? Precision::mixed : Precision::in_double);
  }
  const Entries chain = tridiagonal(30, 3);
  EXPECT_THAT(
      solve_spread<float>(chain, chain.times(Vector(30, 2)), even_part(30), {.rtol = 1e-6}).x,
      is_near(Vector(30, 2), 1e-5));
}

TEST(SolveOverRanks, AutoMovesToMultigridOnAllRanksAtOnce) {
  if (tests_gpus()) {
    GTEST_SKIP() << "it is too long for the simulator";
  }
  const Entries matrix = entries_of(generate("poisson2d:200"));
  const Vector b(matrix.size, 1);
  const Solution spread = solve_spread(matrix, b, part_by(matrix.size, {3, 0, 1, 1}), {});
  EXPECT_EQ(spread.result.preconditioner, Preconditioner::amg);
  EXPECT_LE(relative_residual(matrix, b, spread.x), 1e-8);
}

TEST(SolveOverRanks, AutoHeedsComponentsOnARankThatHasNone) {
  const Entries matrix = entries_of(generate("elasticity3d:4"));
  const Part nodes = part_by(matrix.size / 3, {0, 2, 0, 1});
  const Part part{3 * nodes.first, 3 * nodes.end};
  Options options;
  for (Index i = part.first; i < part.end; ++i) {
    options.components.push_back(static_cast<int>(i % 3));
  }
  const Vector b(matrix.size, 1);
  EXPECT_LE(relative_residual(matrix, b, solve_spread(matrix, b, part, options).x), 1e-8);
}

TEST(SolveOverRanks, TheGeneralMethodsTakeTheirSerialSteps) {
  const Entries matrix = tridiagonal(20, 4);
  const Vector b = random_vector(20, 1);
  for (const Options& options :
       {Options{.method = Method::steepest},
        Options{.method = Method::steepest, .step = Step::best_constant},
        Options{.method = Method::nesterov},
        Options{.method = Method::lbfgs, .preconditioner = Preconditioner::jacobi},
        Options{.spectrum = true}}) {
    const Solution serial = solve_in(matrix.csr(), b, alone(options));
    const Solution spread = solve_spread(matrix, b, part_by(20, {1, 0, 4, 2}), options);
    EXPECT_TRUE(spread.result.converged()) << spread.result;
    EXPECT_NEAR(spread.result.iterations, serial.result.iterations, 1);
    EXPECT_THAT(spread.x, is_near(serial.x, 1e-7));
  }
}

TEST(SolveOverRanks, NumericalTroubleOnOneRankIsTheStatusOfAll) {
  Entries negative = tridiagonal(8, 3);
  negative.add_pair(6, 6, -5);
  EXPECT_THAT(solve_spread(negative, Vector(8, 1), even_part(8), {}).result.message,
              HasSubstr("row 7"));
  for (const bool single_reduction : {false, true}) {
    const Options options{.preconditioner = Preconditioner::none,
                          .single_reduction = single_reduction};
    EXPECT_EQ(
        solve_spread(from_rows({{1, 3}, {3, 1}}), {1, -2}, even_part(2), options).result.status,
        Status::not_positive_definite);
    EXPECT_THAT(solve_spread(small_system(), {6e170, 10e170, 8e170}, even_part(3), options).x,
                is_near({1e170, 2e170, 3e170}, 1e163));
    EXPECT_THAT(solve_spread(small_system(), {0, 0, 0}, even_part(3), options).x,
                ElementsAre(0, 0, 0));
  }
}

TEST(SolveOverRanks, AResidualAtTheRoundingFloorIsTheTrueOne) {
  const Entries matrix = tridiagonal(40, 2);
  const Vector b = random_vector(40, 1);
  const Solution spread = solve_spread(matrix, b, even_part(40),
                                       {.preconditioner = Preconditioner::jacobi, .rtol = 1e-18});
  const double truth = relative_residual(matrix, b, spread.x);
  EXPECT_EQ(spread.result.status, Status::stagnated);
  EXPECT_NEAR(spread.result.relative_residual, truth, 0.01 * truth);
}

TEST(SolveOverRanks, OneRanksCallbackOrInterruptStopsAll) {
  const Entries matrix = tridiagonal(200, 2);
  Options options{.preconditioner = Preconditioner::jacobi};
  if (is_last_rank()) {
    options.callback = [](const Progress& now) {
      return now.number == 3 ? Action::stop : Action::proceed;
    };
  }
  EXPECT_EQ(solve_spread(matrix, Vector(200, 1), even_part(200), options).result.iterations, 3);
  options.callback = {};
  if (is_last_rank()) {
    options.interrupt = [asked = std::make_shared<int>()] { return ++*asked > 1; };
  }
  const Result result = solve_spread(matrix, Vector(200, 1), even_part(200), options).result;
  EXPECT_EQ(result.stopped_by, StoppingTest::interrupt);
  EXPECT_EQ(result.iterations, 32);
}

TEST(SolveOverRanks, TakesAMatrixFreeOperatorThatDoesItsOwnExchange) {
  const Entries matrix = tridiagonal(12, 3);
  const Part part = part_by(12, {1, 0, 2, 1});
  const Vector diagonal(part.size(), 3);
  const MatrixFree<double> own{
      part.size(), part.size(),
      [&](std::span<const double> x, std::span<double> y, Stream) {
        std::ranges::copy(part.of(matrix.times(gathered(Vector(x.begin(), x.end()), part, 12))),
                          y.begin());
      },
      diagonal};
  for (const Preconditioner kind : {Preconditioner::jacobi, Preconditioner::chebyshev}) {
    Options options = over_ranks({.preconditioner = kind});
    options.device = tests_gpus() ? Device::cuda() : Device::cpu();
    Vector x(part.size());
    EXPECT_TRUE(solve(own, part.of(matrix.times(Vector(12, 2))), x, options).converged());
    EXPECT_THAT(x, is_near(Vector(part.size(), 2), 1e-7));
  }
}

TEST(SolveOverRanks, ASolverTakesNewValuesDenseRowsAndTheCallersPreconditioner) {
  const Part part = part_by(10, {2, 3, 0, 1});
  const Vector answer = random_vector(10, 1);
  const OwnRows first(tridiagonal(10, 3), part);
  const OwnRows inverse(tridiagonal(10, 9), part);
  const Entries second = tridiagonal(10, 5);
  const Vector dense = Part{10 * part.first, 10 * part.end}.of(second.dense());
  Solver<double> with_amg(first.matrix(), over_ranks({.preconditioner = Preconditioner::amg}));
  Solver<double> with_own(first.matrix(), inverse.matrix(), over_ranks());
  for (Solver<double>* const solver : {&with_amg, &with_own}) {
    const OwnRows next(second, part);
    for (const Matrix<double>& matrix :
         {next.matrix(), Matrix<double>(Dense<double>{part.size(), 10, dense})}) {
      solver->update(matrix, Reuse::preconditioner);
      Vector x(part.size());
      EXPECT_TRUE(solver->solve(part.of(second.times(answer)), x).converged());
      EXPECT_THAT(x, is_near(part.of(answer), 1e-7));
    }
  }
}

TEST(SolveOverRanks, AnAppliedPreconditionerGivesTheDirectionOfTheFirstStep) {
  // The second matrix is singular, and this b is in its range.
  for (const double shift : {0.1, 0.0}) {
    const Entries matrix = free_grid(6, shift);
    const Vector b = matrix.times(random_vector(matrix.size, 1));
    for (const Preconditioner kind : {Preconditioner::jacobi, Preconditioner::chebyshev,
                                      Preconditioner::fsai, Preconditioner::amg}) {
      for (const Part part : {even_part(matrix.size), part_by(matrix.size, {0, 2, 0, 1})}) {
        const OwnRows<> own(matrix, part);
        Solver<double> solver(own.matrix(),
                              over_ranks({.preconditioner = kind, .max_iterations = 1}));
        Vector z = part.of(b);
        Vector x(part.size());
        solver.apply_preconditioner(z, z);
        solver.solve(part.of(b), x);

        // The images under A are compared, since a solve takes the null vector out of x.
        z = gathered(z, part, matrix.size);
        Vector step = matrix.times(z);
        const double length = std::inner_product(b.begin(), b.end(), z.begin(), 0.0) /
                              std::inner_product(z.begin(), z.end(), step.begin(), 0.0);
        std::ranges::for_each(step, [length](double& item) { item *= length; });
        EXPECT_THAT(matrix.times(gathered(x, part, matrix.size)), is_near(step, 1e-10))
            << to_string(kind) << ", shift " << shift;
      }
    }
  }
}

}  // namespace
}  // namespace thalweg::test
