// Systems whose plain residual is small while x is wrong.
#include "support/boundary_problems.hpp"

namespace thalweg::test {
namespace {

Entries with_penalties(double penalty) {
  Entries matrix = tridiagonal(5, 2);
  matrix.add_pair(0, 0, penalty - 2);
  matrix.add_pair(4, 4, penalty - 2);
  return assembled(matrix);
}

const Vector ramp{20, 40, 60, 80, 100};

/// The square of the second difference, whose condition number is about size^4 / 6.
Entries fourth_difference(Index size) {
  Entries matrix{size};
  for (Index i = 0; i < size; ++i) {
    matrix.add_pair(i, i, i == 0 || i == size - 1 ? 5 : 6);
    for (Index distance = 1; distance <= std::min<Index>(i, 2); ++distance) {
      matrix.add_pair(i, i - distance, distance == 1 ? -4 : 1);
    }
  }
  return matrix;
}

TEST(AccuracyTests, MultigridDoesNotHideTheConditionNumberOfABeam) {
  const Options options{.preconditioner = Preconditioner::amg, .device = Device::cpu()};
  for (const Index size : {3200, 4000}) {
    SCOPED_TRACE(size);
    const Entries matrix = fourth_difference(size);
    Vector wanted(size);
    for (Index i = 0; i < size; ++i) {
      wanted[i] = static_cast<double>(i % 7);
    }
    const Vector b = matrix.times(wanted);
    const auto [result, x] = solve_in(matrix.csr(), b, options);
    EXPECT_EQ(result.status, Status::converged);
    EXPECT_THAT(x, is_near(wanted, 1e-3));

    Vector twice = b;
    twice.insert(twice.end(), b.begin(), b.end());
    Vector both(2 * size);
    EXPECT_TRUE(solve_many(matrix.csr(), twice, both, options).converged());
    EXPECT_THAT(Vector(both.begin() + size, both.end()), is_near(wanted, 1e-3));
  }
}

TEST_P(OnDevice, PenaltyRowsDoNotHideTheResidualOfTheOthers) {
  for (const double penalty : {1e8, 1e12, 1e30, 1e100}) {
    SCOPED_TRACE(penalty);
    const Entries matrix = with_penalties(penalty);
    const Vector b{20 * penalty, 0, 0, 0, 100 * penalty};
    const Vector dense = matrix.dense();
    expect_right(solve_in(matrix.csr(), b, on_device()), ramp, 1e-6);
    expect_right(solve_in<double>(Dense<double>{5, 5, dense}, b, on_device()), ramp, 1e-6);
    expect_right(solve_in(matrix.csr(), b, on_device({.rtol = 1e-6})), ramp, 1e-4);
    expect_right(solve_in(matrix.csr(), b, on_device({.single_reduction = true})), ramp, 1e-6);
    expect_right(solve_in(matrix.csr(), b, on_device({.precision = Precision::mixed})), ramp, 1e-6);
  }
}

TEST_P(OnDevice, EveryMethodAndPreconditionerSeesPastPenaltyRows) {
  const auto [matrix, b, x] = dirichlet_square(6, Dirichlet::penalty, 1e30);
  with_every_method({}, [&](const Options& options) {
    const Solution solution = solve_in(matrix.csr(), b, options);
    if (options.preconditioner != Preconditioner::none) {
      expect_right(solution, x, 1e-5);
    }
    EXPECT_TRUE(!solution.result.converged() || relative_error(solution.x, x) < 1e-3);
  });
  for (const Method method : {Method::lbfgs, Method::nesterov, Method::newton}) {
    const Options options = on_device({.method = method, .preconditioner = Preconditioner::jacobi});
    expect_right(solve_in(matrix.csr(), b, options), x, 1e-5);
  }
  expect_right(solve_in(matrix.csr<float>(), b, on_device()), x, 1e-5);
}

TEST_P(OnDevice, AWarmStartIsNotTakenForConvergedBecauseOfPenaltyRows) {
  expect_right(
      solve_in(with_penalties(1e30).csr(), {2e31, 1, 1, 1, 2e31}, on_device(), Vector(5, 20)),
      {20, 21.5, 22, 21.5, 20}, 1e-9);
}

TEST_P(OnDevice, AnOperatorWithPenaltyRowsIsSolvedGivenItsDiagonalOrAPreconditioner) {
  const Entries matrix = with_penalties(1e30);
  const Vector b{2e31, 0, 0, 0, 1e32};
  const Vector diagonal{1e30, 2, 2, 2, 1e30};
  MatrixFree<double> with_diagonal = matrix_free(matrix);
  with_diagonal.diagonal = diagonal;
  expect_right(solve_in<double>(with_diagonal, b, on_device()), ramp, 1e-6);

  Entries inverse{5};
  for (Index i = 0; i < 5; ++i) {
    inverse.add_pair(i, i, 1 / diagonal[i]);
  }
  Vector x(5);
  const Result result = Solver<double>(matrix_free(matrix), inverse.csr(), on_device()).solve(b, x);
  expect_right({result, x}, ramp, 1e-6);
}

TEST_P(OnDevice, TheLeastShiftOfAnExactStencilIsNotTakenForRounding) {
  constexpr double shift = 0x1p-22;
  Entries matrix = tridiagonal(6, 2 + shift);
  matrix.add_pair(0, 0, -1);
  matrix.add_pair(5, 5, -1);
  const auto [result, x] = solve_in(assembled(matrix).csr<float>(), Vector(6, shift), on_device());
  EXPECT_TRUE(result.converged()) << result;
  EXPECT_THAT(x, is_near(Vector(6, 1), 1e-3));
}

TEST_P(OnDevice, AMatrixThatIsNearlySingularIsSolvedInAnyFormAndPrecision) {
  const Entries matrix = assembled(free_grid(GetParam() == Device::cpu() ? 17 : 11, 1e-9));
  Vector x = random_vector(matrix.size, 1);
  std::ranges::for_each(x, [](double& item) { item += 2; });
  const Vector b = matrix.times(x);
  const Vector dense = matrix.dense();
  expect_right(solve_in<double>(Dense<double>{matrix.size, matrix.size, dense}, b, on_device()), x,
               1e-3);
  expect_right(solve_in(matrix.csr(), b, on_device({.precision = Precision::mixed})), x, 1e-3);
}

TEST_P(OnDevice, ManyRightHandSidesSeePastPenaltyRows) {
  const Vector b{2e31, 0, 0, 0, 1e32, 2e31, 1, 1, 1, 2e31, 1e30, 0, 0, 0, 1e30};
  for (const Preconditioner kind : {Preconditioner::automatic, Preconditioner::jacobi}) {
    Vector x(15);
    EXPECT_TRUE(solve_many(with_penalties(1e30).csr(), b, x, on_device({.preconditioner = kind}))
                    .converged());
    EXPECT_THAT(x, is_near({20, 40, 60, 80, 100, 20, 21.5, 22, 21.5, 20, 1, 1, 1, 1, 1}, 1e-6));
  }
}

TEST_P(OnDevice, ThePlainResidualOptionStopsWhereOtherSolversDo) {
  const auto [result, x] = solve_in(with_penalties(1e30).csr(), {2e31, 0, 0, 0, 1e32},
                                    on_device({.plain_residual = true}));
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_EQ(result.iterations, 1);
  EXPECT_THAT(x, is_near({20, 0, 0, 0, 100}, 1e-12));
  EXPECT_NEAR(result.backward_error.value_or(0), 1, 1e-12);
}

TEST_P(OnDevice, ALimitThatLeavesOnlyThePlainResidualSmallIsNotConverged) {
  const auto [matrix, b, x] = dirichlet_square(8, Dirichlet::penalty, 1e30);
  const Solution cut = solve_in(matrix.csr(), b, on_device({.max_iterations = 2}));
  EXPECT_EQ(cut.result.status, Status::max_iterations);
  EXPECT_LT(cut.result.relative_residual, 1e-8);
  EXPECT_THAT(cut.result.message,
              testing::AllOf(HasSubstr("rows scaled alike"), HasSubstr("continue from this x")));
  expect_right(solve_in(matrix.csr(), b, on_device(), cut.x), x, 1e-6);
}

TEST_P(OnDevice, LayersOfHighContrastAreSolvedUnderEveryPreconditioner) {
  for (const Index depth : {1, 2}) {
    const auto [matrix, b, x] = layered_aquifer(14, depth, 1e-9);
    const Options jacobi =
        on_device({.preconditioner = Preconditioner::jacobi, .plain_residual = true});
    const Solution fooled = solve_in(matrix.csr(), b, jacobi);
    ASSERT_GT(relative_error(fooled.x, x), 0.5);
    expect_right(solve_in(matrix.csr(), b, on_device(), fooled.x), x, 1e-3);
    expect_right(
        solve_in(matrix.csr(), b, on_device({.preconditioner = Preconditioner::amg}), fooled.x), x,
        1e-3);
    expect_right(solve_in(matrix.csr(), b, on_device({.rtol = 1e-5})), x, 1e-3);
    for (const Preconditioner kind : built_preconditioners) {
      expect_right(solve_in(matrix.csr(), b, on_device({.preconditioner = kind})), x, 1e-3);
    }
  }
}

TEST_P(OnDevice, LayersAreFoundInAMatrixThatIsScaledToAUnitDiagonal) {
  auto [matrix, b, x] = layered_aquifer(12, 3, 1e-9);
  const Vector dense = matrix.dense();
  const auto root = [&, size = matrix.size](Index i) { return std::sqrt(dense[i * size + i]); };
  for (Index i = 0; i < matrix.size; ++i) {
    b[i] /= root(i);
    x[i] *= root(i);
  }
  matrix = rescaled(matrix, [&](Index i) { return 1 / root(i); });
  expect_right(solve_in(matrix.csr(), b, on_device()), x, 1e-3);
}

TEST_P(OnDevice, AContrastThatRoundingHidesDrawsAWarningWhoseRemedyWorks) {
  const auto [matrix, b, x] = layered_aquifer(8, 2, 1e-7);
  const Result in_float = solve_in(matrix.csr<float>(), b, on_device()).result;
  EXPECT_THAT(in_float.converged() ? in_float.warning : in_float.message,
              HasSubstr("in double precision"));
  expect_right(solve_in(matrix.csr(), b, on_device()), x, 1e-3);
}

TEST_P(OnDevice, ALimitThatLeavesADoubtDrawsAWarningWhoseRemedyWorks) {
  const auto [matrix, b, x] = layered_aquifer(12, 3, 1e-9);
  const Solution plain = solve_in(matrix.csr(), b, on_device({.plain_residual = true}));
  const Solution cut = solve_in(matrix.csr(), b, on_device({.max_iterations = 3}), plain.x);
  EXPECT_TRUE(!cut.result.converged() ||
              cut.result.warning.find("continue from this x") != std::string::npos)
      << cut.result;
  expect_right(solve_in(matrix.csr(), b, on_device(), cut.x), x, 1e-3);
}

TEST_P(OnDevice, AnEigenvalueThatTheIterationsNeverSawIsFound) {
  const Entries matrix = from_rows({{1, 1 - 1e-10}, {1 - 1e-10, 1}});
  expect_right(solve_in(matrix.csr(), matrix.times({1, 0}), on_device()), {1, 0}, 1e-4);
}

TEST_P(OnDevice, AGoodAnswerAtTheRoundingFloorHasConvergedUnlessMoreWasAskedFor) {
  const Entries matrix = tridiagonal(50, 2);
  const Vector b = converted<double>(converted<float>(random_vector(50, 1)));
  const Vector x = solved_directly(matrix, b);
  const Solution by_default = solve_in(matrix.csr<float>(), b, on_device());
  expect_right(by_default, x, 1e-5);
  EXPECT_GT(by_default.result.relative_residual, 1e-8);

  const Result asked = solve_in(matrix.csr<float>(), b, on_device({.rtol = 1e-8})).result;
  EXPECT_EQ(asked.status, Status::stagnated);
  EXPECT_THAT(asked.message, testing::AllOf(HasSubstr("as good as single precision allows"),
                                            HasSubstr("Raise rtol")));
  expect_right(solve_in(matrix.csr<float>(), b, on_device({.rtol = 4 * asked.relative_residual})),
               x, 1e-3);

  Vector rounded_x(50);
  expect_right({solve_in_single(matrix.csr(), b, rounded_x, on_device()), rounded_x}, x, 1e-5);

  // Stiff layers under a uniform load float so high that rounding x leaves a large residual.
  const Entries layers = layered_aquifer(12, 3, 1e-9).matrix;
  const Vector load(layers.size, 1);
  const Solution in_double = solve_in(layers.csr(), load, on_device());
  expect_right(in_double, solved_directly(layers, load), 1e-6);
  EXPECT_GT(in_double.result.relative_residual, 1e-8);
}

TEST_P(OnDevice, TheBackwardErrorIsThatOfTheWorstRow) {
  const Entries matrix = assembled(random_spd(300, 40, 300, 2));
  const Vector b = random_vector(matrix.size, 3);
  const Vector dense = matrix.dense();
  for (const Matrix<double>& form :
       {matrix.csr(), Matrix<double>(Dense<double>{300, 300, dense})}) {
    const auto [result, x] = solve_in(form, b, on_device({.max_iterations = 2}));
    const Vector product = matrix.times(x);
    Vector sizes(matrix.size);
    for (const Entry& entry : matrix.list) {
      sizes[entry.row] += std::abs(entry.value * x[entry.column]);
    }
    double worst = 0;
    for (Index i = 0; i < matrix.size; ++i) {
      worst = std::max(worst, std::abs(b[i] - product[i]) / (sizes[i] + std::abs(b[i])));
    }
    EXPECT_NEAR(result.backward_error.value_or(0), worst, 1e-8 * worst);
  }
  EXPECT_FALSE(solve_in<double>(matrix_free(matrix), b, on_device()).result.backward_error);
}

}  // namespace
}  // namespace thalweg::test
