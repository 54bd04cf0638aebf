// Bad input gets an error that names the cause and the place, and x is left alone.
#include <limits>

#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

constexpr double nan = std::numeric_limits<double>::quiet_NaN();
constexpr double infinity = std::numeric_limits<double>::infinity();

std::string refusal(const Matrix<double>& matrix, const Options& options,
                    const Vector& b = small_b) {
  Vector x(matrix.rows() > 0 ? matrix.rows() : 0, 7);
  const std::string message = error_of([&] { solve(matrix, b, x, options); });
  EXPECT_THAT(x, testing::Each(7));
  return message;
}

TEST_P(OnDevice, WrongShapesAndLengthsAreRefused) {
  const Vector six(6, 1);
  EXPECT_THAT(refusal(Dense<double>{3, 2, six}, on_device()),
              HasSubstr("is 3 x 2, but must be square"));
  EXPECT_THAT(refusal(Dense<double>{3, 3, six}, on_device()),
              HasSubstr("values has 6 items, but needs 9"));
  EXPECT_THAT(refusal(Dense<double>{3, 3, six, Layout::row_major, 2}, on_device()),
              HasSubstr("leading dimension 2"));
  EXPECT_THAT(refusal(Dense<double>{-3, -3, six}, on_device()), HasSubstr("each dimension"));
  EXPECT_THAT(refusal(small_system().csr(), on_device(), {1, 2}),
              HasSubstr("b has 2 items, but the matrix has 3 rows"));
  EXPECT_THAT(refusal(MatrixFree<double>{3, 3}, on_device()), HasSubstr("no apply function"));
  Vector x(4);
  EXPECT_THAT(error_of([&] { solve(small_system().csr(), small_b, x, on_device()); }),
              HasSubstr("x has 4 items"));
}

TEST_P(OnDevice, AChoiceThatIsNoEnumeratorIsRefused) {
  // The casts stand for a program that was compiled against a newer header.
  for (const int number : {-1, 99}) {
    const std::pair<Options, std::string> cases[] = {
        {{.method = static_cast<Method>(number)}, "method"},
        {{.step = static_cast<Step>(number)}, "step rule"},
        {{.preconditioner = static_cast<Preconditioner>(number)}, "preconditioner"},
        {{.precision = static_cast<Precision>(number)}, "precision"}};
    for (const auto& [unknown, what] : cases) {
      const Options options = on_device(unknown);
      const auto names_it = HasSubstr("unknown " + what + " number " + std::to_string(number));
      const Matrix<double> matrix = small_system().csr();
      Vector x(3);
      EXPECT_THAT(refusal(matrix, options), names_it);
      EXPECT_THAT(error_of([&] { lstsq(matrix, small_b, x, options); }), names_it);
      EXPECT_THAT(error_of([&] { minimize({.quadratic = Quadratic<double>{matrix}}, x, options); }),
                  names_it);
      EXPECT_THAT(error_of([&] { solve_many(matrix, small_b, x, options); }), names_it);
      EXPECT_THAT(error_of([&] { solve_batch({1, matrix}, small_b, x, options); }), names_it);
    }
  }
}

TEST_P(OnDevice, MalformedIndexArraysAreRefused) {
  const auto csr_refusal = [](const std::vector<Index>& offsets, const std::vector<Index>& columns,
                              Triangle triangle = Triangle::full) {
    const Vector values(3, 1);
    return refusal(Csr<double>{3, 3, offsets, columns, values, triangle}, on_device());
  };
  EXPECT_THAT(csr_refusal({0, 1, 2}, {0, 1, 2}), HasSubstr("row_offsets has 3 items, but needs 4"));
  EXPECT_THAT(csr_refusal({1, 2, 3, 4}, {1, 2, 3}), HasSubstr("must equal the index base, 0"));
  EXPECT_THAT(csr_refusal({0, 2, 1, 3}, {0, 1, 2}), HasSubstr("row_offsets[2] is 1, less than"));
  EXPECT_THAT(csr_refusal({0, 1, 2, 9}, {0, 1, 2}), HasSubstr("values has 3 items, but needs 9"));
  EXPECT_THAT(csr_refusal({0, 1, 2, 3}, {0, -1, 2}), HasSubstr("column_indices[1] is -1"));
  EXPECT_THAT(csr_refusal({0, 1, 2, 3}, {0, 1, 4294967298}),
              HasSubstr("column_indices[2] is 4294967298, outside 0 to 2"));
  EXPECT_THAT(csr_refusal({0, 1, 2, 3}, {0, 2, 2}, Triangle::lower),
              HasSubstr("above the diagonal in row 2, column 3"));
  const std::vector rows{3};
  const std::vector columns{0};
  const Vector values{1};
  EXPECT_THAT(refusal(Coo<double>{3, 3, rows, columns, values}, on_device()),
              HasSubstr("row_indices[0] is 3"));
}

TEST_P(OnDevice, AnAsymmetricMatrixIsRefusedWithThePair) {
  const auto expect_refusal = [](const std::vector<Vector>& rows, const std::string& words) {
    const Vector dense = from_rows(rows).dense();
    EXPECT_THAT(refusal(from_rows(rows).csr(), on_device()), HasSubstr(words));
    EXPECT_THAT(refusal(Dense<double>{3, 3, dense}, on_device()), HasSubstr(words));
  };
  expect_refusal({{4, 1, 0}, {1, 3, 1}, {0, 1.5, 2}},
                 "row 3, column 2 (counting from 1) holds 1.5, but its mirror image holds 1");
  expect_refusal({{4, 1, 1e-9}, {1, 3, 1}, {0, 1, 2}}, "1e-09");
  expect_refusal({{4, 0, 0}, {1, 3, 0}, {0, 1, 2}}, "--triangle lower");
  expect_refusal({{4, 1, 0}, {0, 3, 1}, {0, 0, 2}}, "--triangle upper");
}

TEST_P(OnDevice, NonFiniteNumbersAreRefusedWithTheirPlace) {
  const Entries matrix = from_rows({{4, 1, 0}, {1, nan, 1}, {0, 1, 2}});
  const Vector dense = matrix.dense();
  for (const Matrix<double>& form : {matrix.csr(), Matrix<double>(Dense<double>{3, 3, dense})}) {
    EXPECT_THAT(refusal(form, on_device()), HasSubstr("row 2, column 2 (counting from 1) is nan"));
  }
  EXPECT_THAT(refusal(small_system().csr(), on_device(), {1, 1, -infinity}),
              HasSubstr("item 3 (counting from 1) of b is -inf"));
  EXPECT_THAT(refusal(small_system().csr(), on_device(), Vector(3, 1.7e308)),
              HasSubstr("the norm of b overflows"));
  EXPECT_THAT(error_of([] { solve_in(small_system().csr(), small_b, on_device(), {0, nan, 0}); }),
              HasSubstr("item 2 (counting from 1) of the starting x is nan"));
}

TEST_P(OnDevice, AMissingDiagonalEntryIsNamed) {
  const Result result = solve_in(from_rows({{2, 1}, {1, 0}}).csr(), {1, 1}, on_device()).result;
  EXPECT_EQ(result.status, Status::not_positive_definite);
  EXPECT_THAT(result.message, HasSubstr("row 2 (counting from 1) is 0"));
}

TEST(BadInput, OneBadEntryIsFoundAnywhereInALargeDenseMatrix) {
  constexpr Index size = 200;
  const Vector good = tridiagonal(size, 3).dense();
  const auto refusal_of = [&](const Vector& values) {
    return refusal(Dense<double>{size, size, values}, {.device = Device::cpu()}, Vector(size, 1));
  };
  for (Index place = 0; place < size * size; place += 397) {
    const Index mirror = place % size * size + place / size;
    Vector values = good;
    values[place] = 0.5;
    if (place != mirror) {
      EXPECT_THAT(refusal_of(values), HasSubstr("not symmetric")) << place;
    }
    values[place] = nan;
    EXPECT_THAT(refusal_of(values), HasSubstr("is nan")) << place;
    values[place] = values[mirror] = infinity;
    EXPECT_THAT(refusal_of(values), HasSubstr("is inf")) << place;
  }
}

TEST(BadInput, SolvingInPlaceIsRefused) {
  Vector both = small_b;
  EXPECT_THAT(error_of([&] { solve(small_system().csr(), both, both); }), HasSubstr("overlap"));
}

TEST(BadInput, SenselessOptionsAreRefusedWithTheReason) {
  const Entries entries = small_system();
  const Matrix<double> matrix = entries.csr();
  EXPECT_THAT(refusal(matrix, {.step_size = 0.1}), HasSubstr("needs exact steps"));
  EXPECT_THAT(refusal(matrix, {.method = Method::stochastic}), HasSubstr("needs a mean of terms"));
  EXPECT_THAT(refusal(matrix, {.step = Step::exact, .step_size = 1}),
              HasSubstr("takes no step size"));
  EXPECT_THAT(refusal(matrix, {.method = Method::steepest, .step_size = -1}), HasSubstr("above 0"));
  EXPECT_THAT(refusal(matrix, {.rtol = nan}), HasSubstr("rtol must be finite"));
  EXPECT_THAT(refusal(matrix, {.atol = -1}), HasSubstr("atol must be"));
  EXPECT_THAT(refusal(matrix, {.max_iterations = -1}), HasSubstr("step limit"));
  EXPECT_THAT(refusal(matrix, {.threads = -2}), HasSubstr("thread count"));
  EXPECT_THAT(refusal(matrix_free(entries), {.preconditioner = Preconditioner::jacobi}),
              HasSubstr("needs MatrixFree::diagonal"));
  EXPECT_THAT(error_of([&] { Solver(matrix, tridiagonal(4, 2).csr()); }),
              HasSubstr("the preconditioner has 4 rows"));
}

}  // namespace
}  // namespace thalweg::test
