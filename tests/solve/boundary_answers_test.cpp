// Boundary conditions as finite-element codes impose them, and singular systems.
#include "support/boundary_problems.hpp"

namespace thalweg::test {
namespace {

using testing::AllOf;

Entries free_chain(Index size) {
  Entries matrix = tridiagonal(size, 2);
  matrix.add_pair(0, 0, -1);
  matrix.add_pair(size - 1, size - 1, -1);
  return assembled(matrix);
}

TEST_P(OnDevice, IdentityRowsWithTheirColumnsLeftInAreEliminated) {
  Entries matrix = tridiagonal(5, 2);
  replace_row(matrix, 0, 1);
  replace_row(matrix, 4, 1);
  const Vector dense = matrix.dense();
  for (const Matrix<double>& form : {matrix.csr(), Matrix<double>(Dense<double>{5, 5, dense})}) {
    with_every_method({}, [&](const Options& options) {
      const auto [result, x] = solve_in(form, {20, 0, 0, 0, 100}, options, Vector(5, 7));
      EXPECT_EQ(result.status, Status::converged);
      EXPECT_THAT(result, has_note("2 identity rows"));
      EXPECT_THAT(x, is_near({20, 40, 60, 80, 100}, 1e-5));
      EXPECT_NEAR(result.relative_residual, relative_residual(matrix, {20, 0, 0, 0, 100}, x),
                  1e-15);
    });
  }
}

TEST_P(OnDevice, IdentityRowsMayHaveAnyDiagonalEntry) {
  for (const double diagonal : {1e-12, 1.0, 3.0, 1e40}) {
    const auto [matrix, b, expected] = dirichlet_square(7, Dirichlet::identity_rows, diagonal);
    const Vector dense = matrix.dense();
    for (const Matrix<double>& form :
         {matrix.csr(), Matrix<double>(Dense<double>{49, 49, dense})}) {
      for (const Method method : {Method::cg, Method::lbfgs}) {
        const auto [result, x] = solve_in(form, b, on_device({.method = method}));
        EXPECT_TRUE(result.converged() || method != Method::cg) << result;
        EXPECT_LT(relative_error(x, expected), 1e-4) << diagonal << '\n' << result;
      }
    }
  }
}

TEST_P(OnDevice, ASolverTakesMatricesWithAndWithoutIdentityRowsInTurn) {
  const KnownSystem penalised = dirichlet_square(6, Dirichlet::penalty, 1e20);
  const KnownSystem constrained = dirichlet_square(6, Dirichlet::identity_rows, 1);
  const KnownSystem singular = two_free_pieces(6);
  Solver solver(constrained.matrix.csr(), on_device());
  for (const KnownSystem* system :
       {&penalised, &constrained, &singular, &constrained, &penalised}) {
    solver.update(system->matrix.csr());
    Vector x(36, 1);
    EXPECT_EQ(solver.solve(system->b, x).status, Status::converged);
    EXPECT_LT(relative_error(x, system->x), 1e-6);
  }
}

TEST_P(OnDevice, ManyRightHandSidesTakeIdentityRowsAndNullSpaces) {
  for (const auto& [matrix, b, expected] :
       {dirichlet_square(6, Dirichlet::identity_rows, 1), two_free_pieces(6)}) {
    Vector x = random_vector(3 * 36, 1);
    EXPECT_TRUE(
        solve_many(matrix.csr(), b, x, on_device({.preconditioner = Preconditioner::jacobi}))
            .converged());
    for (auto member = x.begin(); member != x.end(); member += 36) {
      EXPECT_LT(relative_error({member, member + 36}, expected), 1e-6);
    }
  }
}

TEST_P(OnDevice, AMatrixThatStaysUnsymmetricIsRefusedWithARemedyThatSolvesIt) {
  Entries matrix = from_rows({{1, 0, 0}, {-1, 2, -0.5}, {0, -1, 2}});
  const Vector b = matrix.times({1, 2, 3});
  EXPECT_THAT(error_of([&] { solve_in(matrix.csr(), b, on_device()); }),
              AllOf(HasSubstr("row 3, column 2"), HasSubstr("needs lstsq")));
  Vector x(3);
  EXPECT_EQ(lstsq(matrix.csr(), b, x, on_device()).status, Status::converged);
  EXPECT_THAT(x, is_near({1, 2, 3}, 1e-8));
}

TEST_P(OnDevice, AnEmptyRowIsAnUnknownThatIsNotUsed) {
  const Entries matrix = from_rows({{2, 0, -1}, {0, 0, 0}, {-1, 0, 2}});
  const Vector dense = matrix.dense();
  for (const Triangle triangle : {Triangle::full, Triangle::lower}) {
    const Matrix<double> form =
        Dense<double>{.rows = 3, .columns = 3, .values = dense, .triangle = triangle};
    const auto [result, x] = solve_in(form, {0, 0, 3}, on_device(), {5, 5, 5});
    EXPECT_EQ(result.status, Status::converged);
    EXPECT_THAT(result, has_note("1 empty row"));
    EXPECT_THAT(x, is_near({1, 0, 2}, 1e-12));
  }
  const auto [loaded, x] = solve_in(matrix.csr(), {0, 4, 3}, on_device());
  EXPECT_EQ(loaded.status, Status::inconsistent);
  EXPECT_THAT(loaded.message, HasSubstr("0 in the empty rows"));
  EXPECT_NEAR(loaded.inconsistency.value_or(0), 0.8, 1e-12);
  EXPECT_THAT(x, is_near({1, 0, 2}, 1e-12));
}

TEST_P(OnDevice, EachComponentsConstantIsProjectedOutUnderEveryPreconditioner) {
  const auto [matrix, exact_b, expected] = two_free_pieces(GetParam() == Device::cpu() ? 16 : 6);
  const Vector b = converted<double>(converted<float>(exact_b));
  with_every_method({}, [&](const Options& options) {
    const auto [result, x] = solve_in(matrix.csr(), b, options, Vector(matrix.size, 1e3));
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_THAT(result, has_note("2 connected components"));
    EXPECT_LT(relative_error(x, expected), 1e-4);
  });
  for (const Options& options : {Options{.method = Method::lbfgs},
                                 {.precision = Precision::mixed},
                                 {.single_reduction = true}}) {
    const auto [result, x] = solve_in(matrix.csr(), b, on_device(options));
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_LT(relative_error(x, expected), 1e-4);
  }
  const auto [in_float, x] = solve_in(matrix.csr<float>(), b, on_device());
  EXPECT_EQ(in_float.status, Status::converged) << in_float;
  EXPECT_LT(relative_error(x, expected), 1e-4);
}

TEST_P(OnDevice, TheRoundingOfAHubsRowDoesNotHideTheFreeConstant) {
  // A unit current flows from one leaf of a star to another, through two resistors of 10.
  constexpr Index leaves = 10000;
  Entries star{leaves + 1};
  star.add_pair(0, 0, 0.1 * leaves);
  for (Index leaf = 1; leaf <= leaves; ++leaf) {
    star.add_pair(leaf, leaf, 0.1);
    star.add_pair(leaf, 0, -0.1);
  }
  Vector b(star.size);
  b[1] = 1;
  b[2] = -1;
  Vector shortest(star.size);
  shortest[1] = 10;
  shortest[2] = -10;
  const auto [result, x] = solve_in(star.csr(), b, on_device(), Vector(star.size, 1));
  EXPECT_EQ(result.status, Status::converged);
  EXPECT_THAT(x, is_near(shortest, 1e-8));
}

TEST_P(OnDevice, ANeumannProblemThatBalancesToRoundingConvergesUnderMultigrid) {
  // The resistance between opposite corners of a grid of unit resistors is a sum over its modes.
  const Index side = GetParam() == Device::cpu() ? 100 : 20;
  double resistance = 0;
  for (Index k = 1; k < side * side; ++k) {
    const Index across = k % side;
    const Index down = k / side;
    const auto angle = [&](Index mode) {
      return M_PI * static_cast<double>(mode) / static_cast<double>(2 * side);
    };
    const auto weight = [&](Index mode) {
      return (mode == 0 ? 1 : 2) * std::pow(std::cos(angle(mode)), 2) / static_cast<double>(side);
    };
    resistance += static_cast<double>((across + down) % 2) * weight(across) * weight(down) /
                  (std::pow(std::sin(angle(across)), 2) + std::pow(std::sin(angle(down)), 2));
  }
  EXPECT_TRUE(side != 100 || std::abs(resistance - 5.94083) < 1e-5) << resistance;
  Vector b(side * side);
  b.front() = 1;
  b.back() = -0.9999999;
  for (const Preconditioner kind : {Preconditioner::automatic, Preconditioner::amg}) {
    const auto [result, x] =
        solve_in(free_grid(side, 0).csr(), b, on_device({.preconditioner = kind}));
    EXPECT_EQ(result.status, Status::converged) << result;
    EXPECT_NEAR(x.front() - x.back(), resistance, 1e-5);
  }
}

TEST_P(OnDevice, AnInconsistentSystemGetsItsShortestLeastSquaresSolution) {
  const Entries matrix = free_chain(4);
  const Vector b{3, -1, 0, 0};
  const Vector shortest{2.5, 0, -1, -1.5};
  const auto expect_inconsistent = [&](const Solution& solution) {
    EXPECT_EQ(solution.result.status, Status::inconsistent);
    EXPECT_NEAR(solution.result.inconsistency.value_or(0), 1 / std::sqrt(10.0), 1e-6);
    EXPECT_NEAR(solution.result.relative_residual, 1 / std::sqrt(10.0), 1e-6);
    EXPECT_THAT(solution.x, is_near(shortest, 1e-5));
  };
  with_every_method(
      {}, [&](const Options& options) { expect_inconsistent(solve_in(matrix.csr(), b, options)); });
  expect_inconsistent(solve_in(matrix.csr(), b, on_device({.method = Method::lbfgs})));
  expect_inconsistent(solve_in(matrix.csr<float>(), b, on_device()));
  EXPECT_THAT(solve_in(matrix.csr(), {1, 1, 1, 1}, on_device()).x, is_near(Vector(4), 1e-12));

  // The message gives three remedies.
  EXPECT_THAT(solve_in(matrix.csr(), b, on_device()).result.message,
              AllOf(HasSubstr("subtract its mean"), HasSubstr("boundary condition"),
                    HasSubstr("raise rtol")));
  EXPECT_TRUE(solve_in(matrix.csr(), {2.5, -1.5, -0.5, -0.5}, on_device()).result.converged());
  Entries held = matrix;
  replace_row(held, 3, 1);
  EXPECT_TRUE(solve_in(held.csr(), b, on_device()).result.converged());
  EXPECT_TRUE(solve_in(matrix.csr(), b, on_device({.rtol = 0.32})).result.converged());
}

TEST_P(OnDevice, APenaltyElsewhereDoesNotHideAnUnbalancedLoad) {
  const Entries matrix = from_rows({{1, -1, 0, 0}, {-1, 1, 0, 0}, {0, 0, 2, -1}, {0, 0, -1, 1e30}});
  const auto [result, x] = solve_in(matrix.csr(), {3, -1, 0, 2e31}, on_device());
  EXPECT_EQ(result.status, Status::inconsistent);
  EXPECT_THAT(x, is_near({1, -1, 10, 20}, 1e-6));
  EXPECT_EQ(solve_in(from_rows({{0, 0}, {0, 1e30}}).csr(), {5, 1e30}, on_device()).result.status,
            Status::inconsistent);
}

TEST_P(OnDevice, ALoadInTheNullSpaceGivesZeroFromAnyStart) {
  for (const Method method : {Method::cg, Method::steepest, Method::lbfgs}) {
    const auto [result, x] = solve_in(free_chain(7).csr(), Vector(7, 0.1),
                                      on_device({.method = method}), random_vector(7, 1));
    EXPECT_EQ(result.status, Status::inconsistent);
    EXPECT_EQ(x, Vector(7));
  }
}

TEST_P(OnDevice, AWeakSupportIsNotTakenForRounding) {
  Entries matrix = rescaled(free_chain(120), [](Index /*i*/) { return 1e7; });
  matrix.add_pair(0, 0, 1);
  Vector b(120);
  b.front() = -1;
  b.back() = 1;
  const auto [result, x] = solve_in(assembled(matrix).csr(), b, on_device());
  EXPECT_FALSE(result.inconsistency);
  EXPECT_TRUE(!result.converged() || !result.warning.empty() ||
              std::abs(x.front()) < 0.01 * x.back())
      << result;
}

TEST_P(OnDevice, ASlightlyUnbalancedLoadIsInconsistentOnlyBeyondTheToleranceOrTheDigitsOfFloat) {
  const auto status = [](double imbalance, std::optional<double> rtol) {
    return solve_in(free_chain(4).csr(), {1, 0, 0, imbalance - 1}, on_device({.rtol = rtol}))
        .result.status;
  };
  EXPECT_EQ(status(1e-7, {}), Status::converged);
  EXPECT_EQ(status(1e-7, 1e-8), Status::inconsistent);
  EXPECT_EQ(status(3e-6, {}), Status::inconsistent);
  EXPECT_EQ(status(3e-6, 1e-5), Status::converged);
}

TEST_P(OnDevice, AGivenNullSpaceServesAnOperatorAndVectorsThatAreNotConstant) {
  const Entries chain = free_chain(4);
  const Vector b{3, -1, 0, 0};
  const Solution unaided = solve_in<double>(matrix_free(chain), b, on_device());
  EXPECT_FALSE(unaided.result.converged());
  EXPECT_THAT(unaided.result.message, HasSubstr("null space"));
  const Solution aided =
      solve_in<double>(matrix_free(chain), b, on_device({.null_space = NullSpace{}}));
  EXPECT_EQ(aided.result.status, Status::inconsistent);
  EXPECT_THAT(aided.x, is_near({2.5, 0, -1, -1.5}, 1e-7));

  // Second differences have the null vectors 1 and i. The basis is neither orthogonal nor minimal.
  constexpr Index size = 12;
  Entries beam{size};
  Vector basis;
  for (Index i = 0; i < size; ++i) {
    for (int k = 0; k < 9 && i + 2 < size; ++k) {
      beam.list.push_back(
          {i + k / 3, i + k % 3, (k / 3 == 1 ? -2.0 : 1.0) * (k % 3 == 1 ? -2 : 1)});
    }
    basis.insert(basis.end(),
                 {1e200, 5e6 + static_cast<double>(i), 2 * (5e6 + static_cast<double>(i))});
  }
  Vector expected(size);
  for (Index i = 0; i < size; ++i) {
    expected[i] = std::pow(static_cast<double>(i) - 5.5, 2) - 143.0 / 12;
  }
  Vector load = beam.times(expected);
  const Options options = on_device({.null_space = NullSpace{Dense<double>{size, 3, basis}}});
  const Solution balanced = solve_in(beam.csr(), load, options);
  EXPECT_EQ(balanced.result.status, Status::converged);
  EXPECT_THAT(balanced.result, has_note("dimension 2"));
  EXPECT_LT(relative_error(balanced.x, expected), 1e-6);
  for (Index i = 0; i < size; ++i) {
    load[i] += static_cast<double>(i) - 5.5;
  }
  const Solution turning = solve_in(beam.csr(), load, options);
  EXPECT_EQ(turning.result.status, Status::inconsistent);
  EXPECT_LT(relative_error(turning.x, expected), 1e-6);
}

TEST_P(OnDevice, ADeclaredConstantServesAMatrixThatWasRoundedToFloat) {
  auto [matrix, b, expected] = two_free_pieces(9);
  for (Entry& entry : matrix.list) {
    entry.value = static_cast<float>(entry.value);
  }
  const auto [result, x] = solve_in(matrix.csr(), b, on_device({.null_space = NullSpace{}}));
  EXPECT_EQ(result.status, Status::converged) << result;
  EXPECT_LT(relative_error(x, expected), 1e-5);
}

TEST_P(OnDevice, ANullSpaceThatIsWrongIsRefused) {
  const Vector b(4, 1);
  const auto refusal = [&](const Entries& matrix, NullSpace null_space) {
    Vector x(4, 7);
    std::string message =
        error_of([&] { solve(matrix.csr(), b, x, on_device({.null_space = null_space})); });
    EXPECT_EQ(x, Vector(4, 7));
    return message;
  };
  const Vector slope{1, 2, 3, 4};
  const Vector with_nan{1, 1, NAN, 1};
  EXPECT_THAT(refusal(tridiagonal(4, 2), {}),
              HasSubstr("the constant vector is not in the matrix's null space"));
  EXPECT_THAT(refusal(free_chain(4), {Dense<double>{4, 1, slope}}), HasSubstr("column 1"));
  EXPECT_THAT(refusal(free_chain(4), {Dense<double>{2, 2, slope}}), HasSubstr("is 2 x 2"));
  EXPECT_THAT(refusal(free_chain(4), {Dense<double>{4, 1, with_nan}}), HasSubstr("row 3"));
}

}  // namespace
}  // namespace thalweg::test
