// Jacobi-CG on a dense matrix, against a plain CG on OpenBLAS.
#include <cblas.h>
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "contest.hpp"

namespace race {
namespace {

constexpr Index dense_steps = 30;

/// The covariance rho^|i - j| of a first-order autoregressive series.
std::vector<double> covariance(Index size) {
  std::vector<double> by_distance(size);
  for (Index k = 0; k < size; ++k) {
    by_distance[k] = std::pow(0.995, static_cast<double>(k));
  }
  std::vector<double> matrix(size * size);
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j < size; ++j) {
      matrix[i * size + j] = by_distance[std::abs(i - j)];
    }
  }
  return matrix;
}

/// The diagonal is all ones, so Jacobi scaling would change nothing, and the peer is spared it.
std::vector<double> blas_cg(const std::vector<double>& matrix, const std::vector<double>& b,
                            CBLAS_UPLO triangle) {
  const auto n = static_cast<int>(b.size());
  std::vector<double> x(n);
  std::vector<double> q(n);
  std::vector<double> r = b;
  std::vector<double> p = b;
  double r_r = cblas_ddot(n, r.data(), 1, r.data(), 1);
  for (Index step = 0; step < dense_steps; ++step) {
    cblas_dsymv(CblasRowMajor, triangle, n, 1, matrix.data(), n, p.data(), 1, 0, q.data(), 1);
    const double alpha = r_r / cblas_ddot(n, p.data(), 1, q.data(), 1);
    cblas_daxpy(n, alpha, p.data(), 1, x.data(), 1);
    cblas_daxpy(n, -alpha, q.data(), 1, r.data(), 1);
    const double next_r_r = cblas_ddot(n, r.data(), 1, r.data(), 1);
    cblas_daxpby(n, 1, r.data(), 1, next_r_r / r_r, p.data(), 1);
    r_r = next_r_r;
  }
  return x;
}

}  // namespace

void race_dense(Index size) {
  const Index n = is_root() ? size : 0;
  const std::vector<double> matrix = covariance(n);
  std::vector<double> b(n);
  for (Index i = 0; i < n; ++i) {
    b[i] = 1 + std::sin(static_cast<double>(i) * 1e-2);
  }
  std::vector<Contender> contenders{thalweg_contender(
      thalweg::Dense<double>{.rows = n, .columns = n, .values = matrix}, b, dense_steps)};
  for (const CBLAS_UPLO triangle : {CblasLower, CblasUpper}) {
    const auto x = std::make_shared<std::vector<double>>();
    contenders.push_back({.name = triangle == CblasLower ? "dsymv, lower" : "dsymv, upper",
                          .solve = [&, x, triangle] { *x = blas_cg(matrix, b, triangle); },
                          .answer = [x] { return *x; }});
  }
  const auto objective = [&](const std::vector<double>& x) {
    const auto count = static_cast<int>(n);
    std::vector<double> y = b;
    cblas_dsymv(CblasRowMajor, CblasLower, count, 0.5, matrix.data(), count, x.data(), 1, -1,
                y.data(), 1);
    return cblas_ddot(count, x.data(), 1, y.data(), 1);
  };

  const std::vector<double> seconds = run_contest(contenders, 1, 0, objective);
  if (is_root()) {
    fmt::print("\nDense, n = {}, {} steps, OpenBLAS's {} kernels on {} threads\n", n, dense_steps,
               openblas_get_corename(), rank_count());
    for (std::size_t c = 0; c < contenders.size(); ++c) {
      fmt::print("  {:<22}{:8.2f} ms a step {:6.2f}x   set-up {:5.0f} ms\n", contenders[c].name,
                 1e3 * seconds[c] / dense_steps, seconds[c] / seconds[0],
                 1e3 * contenders[c].setup_seconds);
    }
  }
}

}  // namespace race
