// Every way of giving a matrix leads to the same answer.
#include <algorithm>
#include <limits>
#include <random>

#include "support/fixtures.hpp"

namespace thalweg::test {
namespace {

bool is_stored(Triangle triangle, Index i, Index j) {
  return triangle == Triangle::full || (triangle == Triangle::lower ? j <= i : j >= i);
}

template <class I>
void expect_sparse_forms_solved(const Options& options) {
  const Entries matrix = random_spd(70, 3, 20, 1);
  const Vector expected = random_vector(70, 2);
  const Vector b = matrix.times(expected);
  for (const Triangle triangle : {Triangle::full, Triangle::lower, Triangle::upper}) {
    for (const int base : {0, 1}) {
      SCOPED_TRACE(testing::Message() << static_cast<int>(triangle) << ", base " << base);
      std::vector<I> offsets{static_cast<I>(base)};
      std::vector<I> rows;
      std::vector<I> columns;
      Vector values;
      const Vector dense = matrix.dense();
      for (Index i = 0; i < 70; ++i) {
        for (Index j = 0; j < 70; ++j) {
          if (dense[i * 70 + j] != 0 && is_stored(triangle, i, j)) {
            rows.push_back(i + base);
            columns.push_back(j + base);
            values.push_back(dense[i * 70 + j]);
          }
        }
        offsets.push_back(values.size() + base);
      }
      const Csr<double> csr{70, 70, offsets, columns, values, triangle, base};
      EXPECT_THAT(solve_in<double>(csr, b, options).x, is_near(expected, 1e-9));

      std::ranges::reverse(rows);
      std::ranges::reverse(columns);
      std::ranges::reverse(values);
      const Coo<double> coo{70, 70, rows, columns, values, triangle, base};
      EXPECT_THAT(solve_in<double>(coo, b, options).x, is_near(expected, 1e-9));
    }
  }
}

TEST_P(OnDevice, CsrAndCooWorkWithEitherIndexWidthBaseAndTriangle) {
  expect_sparse_forms_solved<std::int32_t>(on_device({.rtol = 1e-12}));
  expect_sparse_forms_solved<std::int64_t>(on_device({.rtol = 1e-12}));
}

TEST_P(OnDevice, DenseWorksInEitherLayoutAndNeverReadsTheOtherTriangle) {
  constexpr Index size = 45;
  constexpr Index pitch = 48;
  const Entries matrix = random_spd(size, 20, size, 3);
  const Vector dense = matrix.dense();
  const Vector expected = random_vector(size, 4);
  in_both_precisions([&]<class T>(T) {
    for (const Triangle triangle : {Triangle::full, Triangle::lower, Triangle::upper}) {
      for (const Layout layout : {Layout::row_major, Layout::column_major}) {
        std::vector<T> values(size * pitch, std::numeric_limits<T>::quiet_NaN());
        for (Index k = 0; k < size * size; ++k) {
          const Index i = k / size;
          const Index j = k % size;
          if (is_stored(triangle, i, j)) {
            values[layout == Layout::row_major ? i * pitch + j : j * pitch + i] = dense[k];
          }
        }
        const Dense<T> form{size, size, values, layout, pitch, triangle};
        const auto [result, x] =
            solve_in<T>(form, matrix.times(expected), on_device({.rtol = 1e-6}));
        EXPECT_EQ(result.status, Status::converged);
        EXPECT_THAT(x, is_near(expected, 1e-4));
      }
    }
  });
}

TEST_P(OnDevice, AMatrixFreeOperatorIsScaledOnlyIfItsDiagonalIsGiven) {
  const Entries matrix = small_system();
  MatrixFree<double> form = matrix_free(matrix);
  EXPECT_EQ(solve_in<double>(form, small_b, on_device()).result.preconditioner,
            Preconditioner::none);
  const Vector diagonal{4, 3, 2};
  form.diagonal = diagonal;
  const auto [result, x] = solve_in<double>(form, small_b, on_device());
  EXPECT_EQ(result.preconditioner, Preconditioner::jacobi);
  EXPECT_THAT(x, is_near(small_x, 1e-12));
}

TEST_P(OnDevice, AsymmetryAtTheLevelOfRoundingIsAccepted) {
  Entries matrix = small_system();
  matrix.list.push_back({0, 1, 2e-16});
  matrix.list.push_back({0, 2, 1e-17});
  EXPECT_THAT(solve_in(matrix.csr(), small_b, on_device()).x, is_near(small_x, 1e-12));
}

TEST(Matrix, RoundsToSingleUnlessAValueIsTooLarge) {
  const Matrix<float> single = to_single(from_rows({{0.1}}).csr());
  EXPECT_THAT(std::get<Csr<float>>(single.form()).values, ElementsAre(0.1F));
  EXPECT_THAT(error_of([] { to_single(from_rows({{1, 0}, {0, 1e99}}).csr()); }),
              HasSubstr("row 2, column 2 (counting from 1) is 1e+99, too large"));
}

TEST(Inspect, CountsTheWholeMatrixOnce) {
  const std::vector rows{0, 1, 1, 1, 2};
  const std::vector columns{0, 0, 0, 1, 2};
  const Vector values{4, 1, 2, 5, 0};
  const Inspection lower = inspect(Coo<double>{3, 3, rows, columns, values, Triangle::lower});
  EXPECT_EQ(lower.nonzeros, 4);
  EXPECT_EQ(lower.sum, 15);
  EXPECT_TRUE(lower.symmetric);
  EXPECT_FALSE(lower.positive_diagonal);

  const Inspection wide = inspect(Coo<double>{3, 7, rows, columns, values});
  EXPECT_EQ(wide.columns, 7);
  EXPECT_EQ(wide.sum, 12);
  EXPECT_FALSE(wide.symmetric);
}

}  // namespace
}  // namespace thalweg::test
