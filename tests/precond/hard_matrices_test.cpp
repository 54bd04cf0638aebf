// The hard cases again, at sizes that reach the coarse levels, and the ways a set-up can go wrong.
#include <cmath>

#include "support/meshes.hpp"

namespace thalweg::test {
namespace {

template <class Test>
void with_each_built(const Options& base, const Test& test) {
  for (const Preconditioner kind : built_preconditioners) {
    SCOPED_TRACE(to_string(kind));
    Options options = base;
    options.preconditioner = kind;
    test(options);
  }
}

TEST_P(OnDevice, EachPreconditionerSolvesConsistentSingularGrids) {
  // The second falls apart into 3 x 3 islands, each of which an aggregate can swallow whole.
  const Entries islands = free_grid(21, 0, [](Index i, Index j) {
    return i / 63 == j / 63 && i % 21 / 3 == j % 21 / 3 ? 1.0 : 0.0;
  });
  for (const Entries& matrix : {free_grid(20, 0), islands}) {
    for (const bool in_float : {false, true}) {
      with_each_built(on_device({.float_preconditioner = in_float}), [&](const Options& options) {
        EXPECT_EQ(expect_solved(matrix, options).preconditioner, options.preconditioner);
      });
    }
  }
}

TEST_P(OnDevice, NoPreconditionerConvergesOnAnInconsistentSingularGrid) {
  const Entries matrix = free_grid(14, 0);
  with_each_built(on_device({.max_iterations = 64}), [&](const Options& options) {
    const auto [result, x] = solve_in(matrix.csr(), Vector(matrix.size, 1), options);
    EXPECT_NE(result.status, Status::converged);
    EXPECT_TRUE(std::isfinite(relative_residual(matrix, Vector(matrix.size, 1), x)));
  });
}

TEST_P(OnDevice, AnIndefiniteGridIsBlamedAndNotItsPreconditioner) {
  for (const double shift : {-0.2, -1.5}) {
    const Entries matrix = free_grid(16, shift);
    with_each_built(on_device(), [&](const Options& options) {
      const auto [result, x] = solve_in(matrix.csr(), random_vector(matrix.size, 1), options);
      EXPECT_EQ(result.status, Status::not_positive_definite) << result;
      EXPECT_TRUE(std::ranges::all_of(x, [](double item) { return std::isfinite(item); }));
    });
  }
}

TEST_P(OnDevice, EachPreconditionerTakesEntriesBeyondTheRangeOfFloat) {
  const Entries grid = free_grid(14, 0.01);
  with_each_built(on_device({.float_preconditioner = true}), [&](const Options& options) {
    const Index usual = expect_solved(grid, options).iterations;
    for (const double root : {0x1p280, 0x1p-280}) {
      const Result result = expect_solved(rescaled(grid, [&](Index) { return root; }), options);
      EXPECT_NEAR(result.iterations, usual, 1 + std::floor(0.1 * usual));
      EXPECT_EQ(statistics_of(result).precision, Precision::in_double);
    }
  });
}

TEST_P(OnDevice, APreconditionerInFloatTakesRightHandSidesBeyondItsRange) {
  const Entries grid = free_grid(14, 0.01);
  with_each_built(on_device({.float_preconditioner = true}), [&](const Options& options) {
    for (const double size : {1e170, 1e-170}) {
      const auto [result, x] = solve_in(grid.csr(), Vector(grid.size, size), options);
      EXPECT_THAT(x, testing::Each(testing::DoubleNear(100 * size, 1e-5 * size)));
      EXPECT_LT(result.error_estimate.value_or(1), 1e-5);
    }
  });
}

TEST_P(OnDevice, EachPreconditionerServesASolveInFloat) {
  const Entries matrix = free_grid(16, 0x1p-4);
  const Vector b = random_vector(matrix.size, 1);
  with_each_built(on_device({.rtol = 1e-5}), [&](const Options& options) {
    EXPECT_LE(relative_residual(matrix, b, solve_in(matrix.csr<float>(), b, options).x), 1e-5);
  });
}

TEST_P(OnDevice, MultigridWithNothingToCoarsenIsItsSmootherAlone) {
  Entries diagonal{5000};
  for (Index i = 0; i < 5000; ++i) {
    diagonal.add_pair(i, i, static_cast<double>(i + 1));
  }
  for (const Entries& matrix : {diagonal, tridiagonal(5000, 1000)}) {
    const Result result = expect_solved(matrix, on_device({.preconditioner = Preconditioner::amg}));
    const PreconditionerStatistics built = statistics_of(result);
    EXPECT_EQ(built.levels, 1);
    EXPECT_EQ(built.block_size, 1);
    EXPECT_EQ(built.fill, 0);
    EXPECT_LE(result.iterations, 4);
  }
}

TEST(Preconditioners, ARowThatCouplesToAllOthersFillsNothingIn) {
  constexpr Index size = 20000;
  for (const Index hub : {Index{0}, size / 2, size - 1}) {
    Entries matrix = tridiagonal(size, 3);
    for (Index i = 0; i < size; ++i) {
      matrix.add_pair(hub, i, i == hub ? size : -1);
    }
    for (const Preconditioner kind : {Preconditioner::fsai, Preconditioner::amg}) {
      const Result result =
          expect_solved(matrix, {.preconditioner = kind, .device = Device::cpu()});
      EXPECT_LT(statistics_of(result).fill, 4.95);
    }
  }
}

TEST_P(OnDevice, ASetUpThatBreaksDownOnAValidMatrixRecoversAndSaysSo) {
  // Pairs of rows are tied by a penalty of 1e13, which leaves their pivots next to nothing.
  Entries matrix = tridiagonal(40, 3);
  for (Index i = 0; i < 40; i += 8) {
    matrix.add_pair(i, i, 1e13);
    matrix.add_pair(i + 1, i + 1, 1e13);
    matrix.add_pair(i, i + 1, -1e13);
  }
  for (const Preconditioner kind :
       {Preconditioner::block_jacobi, Preconditioner::fsai, Preconditioner::amg}) {
    const Result result = expect_solved(matrix, on_device({.preconditioner = kind}));
    EXPECT_GT(statistics_of(result).repairs, 0);
    EXPECT_THAT(result, has_note("broke down at")) << result;
    EXPECT_EQ(result.preconditioner, kind);
  }
}

TEST(Preconditioners, OptionsThatCannotApplyAreRefused) {
  const Entries entries = tridiagonal(6, 2);
  const auto refusal = [&](const Options& options) {
    return error_of([&] { solve_in(entries.csr(), Vector(6, 1), options); });
  };
  const Vector ones(6, 1);
  const Vector zeros(6, 0);
  const Vector spoilt{1, 1, std::nan(""), 1, 1, 1};
  EXPECT_THAT(refusal({.block_size = 0}), HasSubstr("from 1 to 32, not 0"));
  EXPECT_THAT(refusal({.preconditioner = Preconditioner::amg, .block_size = 4}),
              HasSubstr("does not divide the 6 rows"));
  EXPECT_THAT(refusal({.preconditioner = Preconditioner::fsai, .block_size = 2}),
              HasSubstr("a block size is for amg and block-jacobi"));
  EXPECT_THAT(refusal({.preconditioner = Preconditioner::jacobi,
                       .near_null_space = Dense<double>{6, 1, ones}}),
              HasSubstr("is for amg"));
  EXPECT_THAT(refusal({.near_null_space = Dense<double>{3, 2, ones}}),
              HasSubstr("is 3 x 2, but must have the matrix's 6 rows"));
  EXPECT_THAT(refusal({.near_null_space = Dense<double>{6, 1, zeros}}), HasSubstr("is zero"));
  EXPECT_THAT(refusal({.near_null_space = Dense<double>{6, 1, spoilt}}),
              HasSubstr("holds nan in row 3"));
  EXPECT_THAT(refusal({.preconditioner = Preconditioner::jacobi, .float_preconditioner = true}),
              HasSubstr("storage in float is for"));
  EXPECT_THAT(error_of([&] {
                solve_in<double>(matrix_free(entries), ones,
                                 {.preconditioner = Preconditioner::amg});
              }),
              HasSubstr("needs the matrix's entries"));
  Vector x(6);
  EXPECT_THAT(
      error_of([&] { lstsq(entries.csr(), ones, x, {.preconditioner = Preconditioner::fsai}); }),
      HasSubstr("for solve only"));
}

}  // namespace
}  // namespace thalweg::test
