#include "dense/householder.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace thalweg::detail {
namespace {

long double dot_of_columns(const HostMatrix& matrix, Index j, Index k) {
  long double sum = 0;
  for (Index i = 0; i < matrix.rows(); ++i) {
    sum += static_cast<long double>(matrix(i, j)) * matrix(i, k);
  }
  return sum;
}

TEST(NarrowQr, LeavesATriangleWithTheSameDotProductsAtAnyScale) {
  constexpr Index width = 5;
  std::mt19937_64 random(1);
  for (const double scale : {1.0, 0.0, 1e-95, 1e95, 1e-170, 1e170}) {
    HostMatrix given(width + 77, width);
    for (Index j = 0; j < width; ++j) {
      for (Index i = 0; i < given.rows(); ++i) {
        const double entry = i <= j || i >= width ? std::normal_distribution()(random) : 0;
        // Column 2 depends on column 0.
        given(i, j) = j == 2 ? scale * given(i, 0) : entry * (j == 3 ? scale : 1);
      }
    }
    HostMatrix reduced = given;
    absorb_rows(reduced);
    for (Index j = 0; j < width; ++j) {
      EXPECT_EQ(norm_of(reduced.column(j).subspan(j + 1)), 0);
      for (Index k = 0; k <= j; ++k) {
        EXPECT_LE(std::abs(dot_of_columns(reduced, j, k) - dot_of_columns(given, j, k)),
                  1e-14L * norm_of(given.column(j)) * norm_of(given.column(k)))
            << scale << ": " << j << ", " << k;
      }
    }
  }
}

}  // namespace
}  // namespace thalweg::detail
