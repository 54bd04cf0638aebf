// Kinds of fault that iterative solvers are known for.
#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <stdexcept>

#include "support/fixtures.hpp"
#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

Vector scaled(Vector vector, double factor) {
  for (double& item : vector) {
    item *= factor;
  }
  return vector;
}

bool all_finite(const Vector& vector) {
  return std::ranges::all_of(vector, [](double item) { return std::isfinite(item); });
}

TEST_P(OnDevice, AZeroRightHandSideGivesZero) {
  with_every_method({}, [](const Options& options) {
    for (const double start : {0.0, 1.0}) {
      const auto [result, x] = solve_in(small_system().csr(), {0, 0, 0}, options, Vector(3, start));
      EXPECT_EQ(result.status, Status::converged);
      EXPECT_EQ(result.relative_residual, 0);
      EXPECT_THAT(x, ElementsAre(0, 0, 0));
    }
  });
}

TEST_P(OnDevice, AnExactStartTakesNoSteps) {
  for (const double rtol : {1e-8, 0.0}) {
    with_every_method({.rtol = rtol}, [](const Options& options) {
      const auto [result, x] = solve_in(small_system().csr(), small_b, options, small_x);
      EXPECT_EQ(result.status, Status::converged);
      EXPECT_EQ(result.iterations, 0);
      EXPECT_EQ(x, small_x);
    });
  }
}

TEST_P(OnDevice, AnEmptySystemIsSolved) {
  EXPECT_EQ(solve_in(Entries{0}.csr(), {}, on_device()).result.status, Status::converged);
  EXPECT_EQ(solve_in<double>(Dense<double>{}, {}, on_device()).result.status, Status::converged);
}

TEST_P(OnDevice, DotProductsNeitherOverflowNorUnderflow) {
  in_both_precisions([]<class T>(T) {
    const double huge = sizeof(T) == 4 ? 1e25 : 1e170;
    const double rtol = sizeof(T) == 4 ? 1e-6 : 1e-12;
    with_every_method({.rtol = rtol}, [&](const Options& options) {
      for (const double c : {huge, 1 / huge}) {
        const Solution large_b = solve_in(small_system().csr<T>(), scaled(small_b, c), options);
        EXPECT_EQ(large_b.result.status, Status::converged);
        EXPECT_THAT(scaled(large_b.x, 1 / c), is_near(small_x, 20 * rtol));

        const Entries matrix = from_rows({{4 * c, c, 0}, {c, 3 * c, c}, {0, c, 2 * c}});
        const Solution large_a = solve_in(matrix.csr<T>(), small_b, options);
        EXPECT_EQ(large_a.result.status, Status::converged);
        EXPECT_THAT(scaled(large_a.x, c), is_near(small_x, 20 * rtol));
      }
    });
  });
}

TEST_P(OnDevice, AnUnreachableToleranceStagnatesPromptlyWithTheTrueResidual) {
  const Entries matrix = tridiagonal(200, 2);
  in_both_precisions([&]<class T>(T) {
    Vector b(200);
    for (int i = 0; i < 200; ++i) {
      b[i] = T{1} / static_cast<T>(i + 1);
    }
    for (const double rtol : {sizeof(T) == 4 ? 1e-6 : 1e-15, 0.0}) {
      for (const Preconditioner kind :
           {Preconditioner::automatic, Preconditioner::jacobi, Preconditioner::block_jacobi,
            Preconditioner::chebyshev, Preconditioner::fsai, Preconditioner::amg}) {
        const auto [result, x] =
            solve_in(matrix.csr<T>(), b, on_device({.preconditioner = kind, .rtol = rtol}));
        SCOPED_TRACE(result);
        const double residual = relative_residual(matrix, b, x);
        EXPECT_EQ(result.status, Status::stagnated);
        EXPECT_LT(result.iterations, 700);
        EXPECT_NEAR(result.relative_residual, residual, 1e-2 * residual);
        EXPECT_NEAR(x[99], 69.563, 2e-3);
      }
    }
  });
}

Entries singular_chain() {
  return from_rows({{1, -1, 0, 0}, {-1, 2, -1, 0}, {0, -1, 2, -1}, {0, 0, -1, 1}});
}

TEST_P(OnDevice, AConsistentSingularSystemIsSolvedUpToAConstant) {
  with_every_method({}, [](const Options& options) {
    auto [result, x] = solve_in(singular_chain().csr(), {3, -1, 0, -2}, options);
    EXPECT_EQ(result.status, Status::converged);
    const double mean = std::accumulate(x.begin(), x.end(), 0.0) / 4;
    for (double& item : x) {
      item -= mean;
    }
    EXPECT_THAT(x, is_near({3.75, 0.75, -1.25, -3.25}, 1e-6));
  });
}

TEST_P(OnDevice, AnInconsistentSingularSystemNeverConverges) {
  in_both_precisions([]<class T>(T) {
    with_every_method({.rtol = 1e-5, .max_iterations = 300}, [](const Options& options) {
      const auto [result, x] = solve_in(singular_chain().csr<T>(), {3, -1, 0, 0}, options);
      EXPECT_NE(result.status, Status::converged);
      EXPECT_TRUE(all_finite(x));
    });
  });
}

TEST_P(OnDevice, ABreakdownLateInARunReturnsTheBestIterate) {
  // A chain with free ends, and a load that fails to balance by 1e-7 a node. The signs of the
  // unknowns alternate, so that the null space is not found.
  Entries matrix = tridiagonal(60, 2);
  matrix.add_pair(0, 0, -1);
  matrix.add_pair(59, 59, -1);
  Vector b = matrix.times(random_vector(60, 5));
  const auto sign = [](Index i) { return i % 2 == 0 ? 1.0 : -1.0; };
  for (Index i = 0; i < matrix.size; ++i) {
    b[i] = sign(i) * (b[i] + 1e-7);
  }
  matrix = rescaled(matrix, sign);
  const auto [result, x] = solve_in(matrix.csr(), b, on_device({.rtol = 1e-12}));
  EXPECT_THAT(result.status, testing::AnyOf(Status::diverged, Status::not_positive_definite));
  EXPECT_LT(relative_residual(matrix, b, x), 1e-6);
}

TEST_P(OnDevice, AnIndefiniteMatrixIsReported) {
  with_every_method({}, [](const Options& options) {
    const Solution coupled = solve_in(from_rows({{1, 3}, {3, 1}}).csr(), {1, -2}, options);
    EXPECT_EQ(coupled.result.status, Status::not_positive_definite);
    // A polynomial in A changes the direction, and with it the number.
    EXPECT_THAT(coupled.result.message,
                HasSubstr(options.preconditioner == Preconditioner::chebyshev ? "p'Ap = -"
                                                                              : "p'Ap = -7.0e+00"));
    EXPECT_TRUE(all_finite(coupled.x));

    const Solution diagonal = solve_in(from_rows({{1, 0}, {0, -4}}).csr(), {2, 1}, options);
    EXPECT_EQ(diagonal.result.status, Status::not_positive_definite);
    EXPECT_THAT(diagonal.result.message, HasSubstr("row 2 (counting from 1) is -4"));
    EXPECT_TRUE(all_finite(diagonal.x));
  });
}

TEST_P(OnDevice, AnIndefiniteOperatorWithNoKnownDiagonalIsReported) {
  const Entries matrix = from_rows({{1, 0}, {0, -4}});
  const auto [result, x] = solve_in<double>(matrix_free(matrix), {2, 1}, on_device());
  EXPECT_EQ(result.status, Status::not_positive_definite);
  EXPECT_THAT(x, ElementsAre(0, 0));
}

TEST_P(OnDevice, AnIndefinitePreconditionerGetsTheBlame) {
  const Entries scaling = from_rows({{1, 0, 0}, {0, -2, 0}, {0, 0, 1}});
  for (const Matrix<double>& given : {scaling.csr(), Matrix<double>(matrix_free(scaling))}) {
    for (const Method method : {Method::cg, Method::steepest}) {
      Vector x(3);
      const Result result =
          Solver(small_system().csr(), given, on_device({.method = method})).solve(small_b, x);
      EXPECT_EQ(result.status, Status::indefinite_preconditioner);
      EXPECT_THAT(result.message, HasSubstr("r'Dr = -1.0e+02"));
    }
  }
}

TEST_P(OnDevice, UnsortedAndRepeatedColumnsAreAddedUp) {
  const std::vector offsets{0, 3, 6, 8};
  const std::vector columns{1, 0, 0, 2, 1, 0, 2, 1};
  const Vector values{1, 3, 1, 1, 3, 1, 2, 1};
  with_every_method({}, [&](const Options& options) {
    EXPECT_THAT(solve_in<double>(Csr<double>{3, 3, offsets, columns, values}, small_b, options).x,
                is_near(small_x, 1e-6));
  });
}

TEST_P(OnDevice, NearlyDiagonalSystemsAreSolved) {
  Entries diagonal{5000};
  for (Index i = 0; i < 5000; ++i) {
    diagonal.add_pair(i, i, static_cast<double>(i + 1));
  }
  const Vector ones(5000, 1);
  for (const Entries& matrix : {diagonal, tridiagonal(5000, 1000)}) {
    EXPECT_THAT(solve_in(matrix.csr(), matrix.times(ones), on_device()).x, is_near(ones, 1e-6));
  }
}

TEST_P(OnDevice, AMatrixWithOverTwoToThe31PlacesIsSolved) {
  Entries matrix{65536};
  for (Index i = 0; i < matrix.size; ++i) {
    matrix.add_pair(i, i, 2);
  }
  EXPECT_EQ(solve_in(matrix.csr(), Vector(65536, 1), on_device()).x, Vector(65536, 0.5));
}

TEST_P(OnDevice, StridedVectorsAreReadAndWrittenInPlace) {
  const Vector b{6, -1, 10, -1, 8, -1};
  Vector x{0, 7, 0, 7, 0};
  solve(small_system().csr(), {b.data(), 3, 2}, {&x[4], 3, -2}, on_device());
  EXPECT_THAT(x, is_near({3, 7, 2, 7, 1}, 1e-12));
}

TEST_P(OnDevice, AnExceptionFromACallbackOrAnOperatorReachesTheCallerAndTheSolverSurvives) {
  const Entries matrix = tridiagonal(20, 2);
  const Vector b(20, 1);
  int calls = 0;
  const auto throw_on_third_call = [&] {
    if (++calls == 3) {
      throw std::domain_error("third call");
    }
  };
  MatrixFree<double> failing = matrix_free(matrix);
  failing.apply = [&, apply = failing.apply](auto x, auto y, Stream stream) {
    throw_on_third_call();
    apply(x, y, stream);
  };
  const auto callback = [&](const Progress&) {
    throw_on_third_call();
    return Action::proceed;
  };
  Solver<double> by_callback(matrix.csr(), on_device({.callback = callback}));
  Solver<double> by_operator(failing, on_device());
  for (Solver<double>* solver : {&by_callback, &by_operator}) {
    calls = 0;
    Vector x(20);
    EXPECT_EQ(error_of<std::domain_error>([&] { solver->solve(b, x); }), "third call");
    EXPECT_EQ(solver->solve(b, x).status, Status::converged);
    EXPECT_LE(relative_residual(matrix, b, x), 1e-8);
  }
}

TEST_P(OnDevice, AnOperatorThatReturnsNanEndsAsNonFinite) {
  const Entries matrix = tridiagonal(20, 3);
  int products = 0;
  MatrixFree<double> failing = matrix_free(matrix, &products);
  failing.apply = [&, apply = failing.apply](auto x, auto y, Stream stream) {
    apply(x, y, stream);
    y[5] = products == 4 ? std::numeric_limits<double>::quiet_NaN() : y[5];
  };
  const Vector b(20, 1);
  const auto [result, x] = solve_in<double>(failing, b, on_device());
  EXPECT_EQ(result.status, Status::non_finite);
  EXPECT_EQ(result.iterations, 3);
  EXPECT_LT(relative_residual(matrix, b, x), 0.1);
}

TEST_P(OnDevice, AnAnswerTooLargeForFloatIsNotConverged) {
  const auto [result, x] = solve_in(from_rows({{1e-30}}).csr<float>(), {1e30}, on_device());
  EXPECT_EQ(result.status, Status::non_finite);
  EXPECT_THAT(x, ElementsAre(0));
}

}  // namespace
}  // namespace thalweg::test
