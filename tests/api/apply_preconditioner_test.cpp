// Solver::apply_preconditioner().
#include "support/boundary_problems.hpp"

namespace thalweg::test {
namespace {

template <class T>
Vector applied(Solver<T>& solver, const Vector& r) {
  std::vector<T> z(r.size());
  solver.apply_preconditioner(converted<T>(r), z);
  return converted<double>(z);
}

double dot(const Vector& a, const Vector& b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

/// Returns a + weight b.
Vector sum(Vector a, double weight, const Vector& b) {
  for (std::size_t i = 0; i < a.size(); ++i) {
    a[i] += weight * b[i];
  }
  return a;
}

Vector times(double weight, const Vector& a) { return sum(Vector(a.size()), weight, a); }

/// Returns the iterate after some steps of the textbook's preconditioned CG.
Vector own_cg(const Entries& matrix, const Vector& b, Vector x, Solver<double>& solver, int steps) {
  Vector r = sum(b, -1, matrix.times(x));
  Vector p = applied(solver, r);
  double r_z = dot(r, p);
  for (int k = 0; k < steps; ++k) {
    const Vector q = matrix.times(p);
    const double alpha = r_z / dot(p, q);
    x = sum(x, alpha, p);
    r = sum(r, -alpha, q);
    const Vector z = applied(solver, r);
    const double previous = std::exchange(r_z, dot(r, z));
    p = sum(z, r_z / previous, p);
  }
  return x;
}

template <class T>
void expect_linear_symmetric_and_definite(Solver<T>& solver, Index size, double tolerance) {
  const Vector u = random_vector(size, 1);
  const Vector v = random_vector(size, 2);
  const Vector of_u = applied(solver, u);
  const Vector of_v = applied(solver, v);
  EXPECT_GT(dot(u, of_u), 0);
  EXPECT_NEAR(dot(v, of_u), dot(u, of_v), tolerance * dot(u, of_u));
  EXPECT_LT(relative_error(applied(solver, sum(u, 0.3, v)), sum(of_u, 0.3, of_v)), tolerance);
}

TEST_P(OnDevice, TheSimplePreconditionersAreAppliedAsTheyAreDefined) {
  in_both_precisions([]<class T>(T /*zero*/) {
    const Matrix<T> matrix = small_system().csr<T>();
    const Matrix<T> own = tridiagonal(3, 2).csr<T>();
    Solver<T> none(matrix, on_device({.preconditioner = Preconditioner::none}));
    Solver<T> automatic(matrix, on_device());
    Solver<T> whole_block(
        matrix, on_device({.preconditioner = Preconditioner::block_jacobi, .block_size = 3}));
    Solver<T> custom(matrix, own, on_device());
    EXPECT_EQ(applied(none, small_b), small_b);
    EXPECT_THAT(applied(automatic, small_b), is_near({6 / 4.0, 10 / 3.0, 8 / 2.0}, 1e-6));
    EXPECT_THAT(applied(whole_block, small_b), is_near(small_x, 1e-5));
    EXPECT_THAT(applied(custom, small_b), ElementsAre(2, 6, 6));
  });
}

TEST_P(OnDevice, ABuiltPreconditionerGivesTheCallersCgTheIteratesOfASolve) {
  const Entries matrix = free_grid(14, 0.01);
  const Vector b = random_vector(matrix.size, 3);
  for (const Preconditioner kind : built_preconditioners) {
    SCOPED_TRACE(to_string(kind));
    Solver<double> solver(matrix.csr(), on_device({.preconditioner = kind, .max_iterations = 3}));
    Vector x(matrix.size);
    const Vector own = own_cg(matrix, b, x, solver, 3);
    solver.solve(b, x);
    EXPECT_LT(relative_error(own, x), 1e-10);
  }
}

TEST_P(OnDevice, AnAppliedPreconditionerIsLinearSymmetricAndDefiniteInItsPrecision) {
  const Entries matrix = free_grid(14, 0.1);
  for (const Preconditioner kind : built_preconditioners) {
    SCOPED_TRACE(to_string(kind));
    Solver<float> single(matrix.csr<float>(), on_device({.preconditioner = kind}));
    expect_linear_symmetric_and_definite(single, matrix.size, 1e-5);
    for (const bool in_float : {false, true}) {
      Solver<double> mixed(matrix.csr(), on_device({.preconditioner = kind,
                                                    .float_preconditioner = in_float,
                                                    .precision = Precision::mixed}));
      expect_linear_symmetric_and_definite(mixed, matrix.size, in_float ? 1e-5 : 1e-13);
    }
  }
}

TEST_P(OnDevice, APreconditionerInFloatTakesAResidualOfAnySize) {
  const Entries matrix = free_grid(14, 0.1);
  Solver<double> solver(matrix.csr(), on_device({.preconditioner = Preconditioner::amg,
                                                 .float_preconditioner = true}));
  const Vector r = random_vector(matrix.size, 1);
  const Vector z = applied(solver, r);
  for (const double factor : {0x1p-900, 0x1p900, 0.0}) {
    EXPECT_EQ(applied(solver, times(factor, r)), times(factor, z)) << factor;
  }
}

TEST_P(OnDevice, APreconditionerTakesStridedOverlappingAndEmptyVectors) {
  Solver<double> solver(small_system().csr(), tridiagonal(3, 2).csr(), on_device());
  Vector same = small_b;
  solver.apply_preconditioner(same, same);
  EXPECT_THAT(same, ElementsAre(2, 6, 6));
  Vector interleaved{6, 0, 10, 0, 8, 0};
  solver.apply_preconditioner({interleaved.data(), 3, 2}, {interleaved.data() + 1, 3, 2});
  EXPECT_THAT(interleaved, ElementsAre(6, 2, 10, 6, 8, 6));

  Solver<double> empty(Entries{0}.csr(), on_device({.preconditioner = Preconditioner::amg}));
  EXPECT_THAT(applied(empty, {}), ElementsAre());
}

TEST_P(OnDevice, ApplyingAPreconditionerRefusesBadInputAndLeavesZAlone) {
  Solver<double> solver(small_system().csr(), on_device());
  Vector z(3, 7);
  const auto refusal = [](Solver<double>& used, const Vector& r, VectorView<double> target) {
    return error_of([&] { used.apply_preconditioner(r, target); });
  };
  EXPECT_THAT(refusal(solver, {1, 2}, z), HasSubstr("r has 2 items"));
  EXPECT_THAT(refusal(solver, small_b, {z.data(), 2}), HasSubstr("z has 2 items"));
  EXPECT_THAT(refusal(solver, small_b, {z.data(), 3, 0}), HasSubstr("z has a stride of 0"));
  EXPECT_THAT(refusal(solver, {1, HUGE_VAL, 1}, z), HasSubstr("item 2 (counting from 1) of r"));
  Solver<double> negative(tridiagonal(3, -2).csr(), on_device());
  EXPECT_THAT(refusal(negative, small_b, z), HasSubstr("the diagonal entry in row 1"));
  Solver<double> regular(small_system().csr(), on_device({.null_space = NullSpace{}}));
  EXPECT_THAT(refusal(regular, small_b, z), HasSubstr("not in the matrix's null space"));
  EXPECT_THAT(z, ElementsAre(7, 7, 7));
  EXPECT_THAT(applied(solver, {4, 3, 2}), is_near({1, 1, 1}, 1e-15));
}

TEST_P(OnDevice, ApplyingThePreconditionerChangesNoBitOfLaterSolves) {
  const Entries matrix = free_grid(14, 0.1);
  const Vector b = random_vector(matrix.size, 1);
  for (const Preconditioner kind : {Preconditioner::automatic, Preconditioner::amg}) {
    const Options options = on_device({.preconditioner = kind, .rtol = 1e-3});
    const Vector expected = solve_in(matrix.csr(), b, options).x;
    Solver<double> solver(matrix.csr(), options);
    const Vector first = applied(solver, b);
    Vector x(matrix.size);
    solver.solve(b, x);
    EXPECT_EQ(x, expected);
    EXPECT_EQ(applied(solver, b), first);
  }
}

TEST_P(OnDevice, TheAppliedPreconditionerFollowsTheMatrixAndTheOptions) {
  const Entries doubled = rescaled(small_system(), [](Index) { return std::sqrt(2.0); });
  Solver<double> solver(
      small_system().csr(),
      on_device({.preconditioner = Preconditioner::block_jacobi, .block_size = 3}));
  EXPECT_THAT(applied(solver, small_b), is_near(small_x, 1e-14));
  solver.update(doubled.csr(), Reuse::preconditioner);
  EXPECT_THAT(applied(solver, small_b), is_near(small_x, 1e-14));
  solver.update(doubled.csr(), Reuse::nothing);
  EXPECT_THAT(applied(solver, small_b), is_near(times(0.5, small_x), 1e-14));
  solver.set_options(on_device({.preconditioner = Preconditioner::jacobi}));
  EXPECT_THAT(applied(solver, {8, 6, 4}), is_near({1, 1, 1}, 1e-14));
  solver.update(small_system().csr());
  EXPECT_THAT(applied(solver, {8, 6, 4}), is_near({2, 2, 2}, 1e-14));
}

TEST_P(OnDevice, ThePreconditionerOfASingularMatrixIsDefiniteAndServesTheCallersCg) {
  const Entries matrix = assembled(free_grid(14, 0));
  Solver<double> solver(matrix.csr(), on_device({.preconditioner = Preconditioner::amg}));
  expect_linear_symmetric_and_definite(solver, matrix.size, 1e-12);

  // The diagonal, as a vector, is D times the null vector. It is preconditioned as by Jacobi.
  Vector diagonal(matrix.size);
  for (const Entry& entry : matrix.list) {
    diagonal[entry.row] += entry.row == entry.column ? entry.value : 0;
  }
  EXPECT_THAT(applied(solver, diagonal), is_near(Vector(matrix.size, 1), 1e-12));

  const Vector b = matrix.times(random_vector(matrix.size, 1));
  EXPECT_LT(relative_residual(matrix, b, own_cg(matrix, b, Vector(b.size()), solver, 10)), 1e-6);
}

TEST_P(OnDevice, TheCallersCgSolvesWithIdentityRowsFromAStartThatMeetsThem) {
  constexpr Index side = 14;
  const auto [matrix, b, expected] = dirichlet_square(side, Dirichlet::identity_rows, 1);
  Solver<double> solver(matrix.csr(),
                        on_device({.preconditioner = Preconditioner::amg, .coarsest_size = 20}));
  // With ones on their diagonal and no load elsewhere, b itself meets the constraints.
  const Vector x = own_cg(matrix, b, b, solver, 10);
  EXPECT_LT(relative_error(x, expected), 1e-6);
  EXPECT_EQ(x[side - 1], expected[side - 1]);
}

TEST_P(OnDevice, AnOperatorIsPreconditionedByTheDiagonalThatASolveHasEstimated) {
  const auto [matrix, b, expected] = dirichlet_square(6, Dirichlet::penalty, 1e10);
  Solver<double> solver(matrix_free(matrix), on_device());
  const Vector ones(matrix.size, 1);
  EXPECT_EQ(applied(solver, ones), ones);
  Vector x(matrix.size);
  ASSERT_EQ(solver.solve(b, x).preconditioner, Preconditioner::jacobi);
  EXPECT_LT(applied(solver, ones)[0], 1e-8);
}

TEST(ApplyPreconditioner, UnderAutoALargeMeshGetsMultigridAndItsSetUpIsCountedOnce) {
  const Matrix<double> matrix = generate("poisson2d:500");
  const Vector ones(matrix.rows(), 1);
  Solver<double> solver(matrix, {.device = Device::cpu()});
  // The solution reaches 0.0737 * 501^2 in the middle, where Jacobi would give 1 / 4.
  EXPECT_GT(std::ranges::max(applied(solver, ones)), 1000);
  Vector x(matrix.rows());
  const Result result = solver.solve(Vector(matrix.rows()), x);
  EXPECT_EQ(result.preconditioner, Preconditioner::amg);
  EXPECT_GE(result.seconds.solve, 0);
}

}  // namespace
}  // namespace thalweg::test
