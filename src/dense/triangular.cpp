#include "dense/triangular.hpp"

#include <algorithm>
#include <cmath>

#include "base/mix_bits.hpp"
#include "direct/lapack.hpp"

namespace thalweg::detail {
namespace {

ByAddress pitch_of(const HostMatrix& matrix) {
  return ByAddress(std::max<Index>(matrix.rows(), 1));
}

}  // namespace

bool factorize_in_place(HostMatrix& matrix) {
  int info = 0;
  lapack().dpotrf("U", ByAddress(matrix.rows()), matrix.data(), pitch_of(matrix), &info, 1);
  return info == 0;
}

std::vector<Index> factorize_with_pivoting(HostMatrix& matrix, double least_pivot) {
  std::vector<int> pivots(matrix.rows());
  std::vector<double> work(2 * matrix.rows());
  int rank = 0;
  int info = 0;
  lapack().dpstrf("U", ByAddress(matrix.rows()), matrix.data(), pitch_of(matrix), pivots.data(),
                  &rank, &least_pivot, work.data(), &info, 1);
  // LAPACK takes the first pivot if it is positive at all.
  rank = rank > 0 && matrix(0, 0) * matrix(0, 0) > least_pivot ? rank : 0;
  matrix = leading_triangle(matrix, rank);
  std::vector<Index> taken(rank);
  std::transform(pivots.begin(), pivots.begin() + rank, taken.begin(),
                 [](int pivot) { return pivot - 1; });
  return taken;
}

void solve_triangular(const HostMatrix& triangle, std::span<double> v, bool transposed) {
  lapack().dtrsv("U", transposed ? "T" : "N", "N", ByAddress(std::ssize(v)), triangle.data(),
                 pitch_of(triangle), v.data(), ByAddress(1), 1, 1, 1);
}

HostMatrix leading_triangle(const HostMatrix& triangle, Index size) {
  HostMatrix square(size, size);
  for (Index j = 0; j < std::min(size, triangle.columns()); ++j) {
    std::copy_n(triangle.column(j).begin(), std::min(j + 1, triangle.rows()),
                square.column(j).begin());
  }
  return square;
}

HostMatrix inverse_of(const HostMatrix& triangle) {
  HostMatrix inverse = leading_triangle(triangle, triangle.columns());
  int info = 0;
  lapack().dtrtri("U", "N", ByAddress(inverse.rows()), inverse.data(), pitch_of(inverse), &info, 1,
                  1);
  return inverse;
}

HostMatrix gram_of(const HostMatrix& triangle) {
  HostMatrix gram(triangle.columns(), triangle.columns());
  const double one = 1;
  lapack().dsyrk("U", "T", ByAddress(gram.rows()), ByAddress(triangle.rows()), &one,
                 triangle.data(), pitch_of(triangle), &one, gram.data(), pitch_of(gram), 1, 1);
  return gram;
}

HostMatrix product_of(const HostMatrix& left, const HostMatrix& right) {
  HostMatrix product(left.rows(), right.columns());
  const double one = 1;
  lapack().dgemm("N", "N", ByAddress(left.rows()), ByAddress(right.columns()),
                 ByAddress(left.columns()), &one, left.data(), pitch_of(left), right.data(),
                 pitch_of(right), &one, product.data(), pitch_of(product), 1, 1);
  return product;
}

double estimate_norm(Index size, int iterations, const HostOperator& multiply) {
  std::vector<double> v(size);
  for (Index i = 0; i < size; ++i) {
    v[i] = uniform_from(i) - 0.5;
  }
  double norm = norm_of(v);
  for (int k = 0; k < 2 * iterations && std::isnormal(norm); ++k) {
    for (double& item : v) {
      item /= norm;
    }
    multiply(v, k % 2 == 0);
    norm = norm_of(v);
  }
  return std::isnan(norm) ? HUGE_VAL : norm;
}

}  // namespace thalweg::detail
