#include "dense/modified_solve.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "direct/lapack.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail {
namespace {

/// Eigenvalues are raised to at least this fraction of the largest in magnitude.
constexpr double least_share = 1e-8;

bool all_finite(const std::vector<double>& items) {
  return std::ranges::all_of(items, [](double item) { return std::isfinite(item); });
}

bool solve_by_cholesky(std::vector<double> matrix, std::vector<double>& b) {
  const int n = static_cast<int>(b.size());
  const int columns = 1;
  int info = 0;
  lapack().dpotrf("L", &n, matrix.data(), &n, &info, 1);
  if (info == 0) {
    lapack().dpotrs("L", &n, &columns, matrix.data(), &n, b.data(), &n, &info, 1);
  }
  return info == 0;
}

bool solve_by_eigenvectors(std::vector<double> matrix, std::vector<double>& b) {
  const int n = static_cast<int>(b.size());
  const int work_size = 66 * n;
  std::vector<double> values(n);
  std::vector<double> work(work_size);
  int info = 0;
  lapack().dsyev("V", "L", &n, matrix.data(), &n, values.data(), work.data(), &work_size, &info, 1,
                 1);
  const double floor = least_share * std::max(-values.front(), values.back());
  if (info != 0 || floor == 0) {
    return false;
  }
  std::vector<double> x(n);
  for (Index k = 0; k < n; ++k) {
    const double* const vector = &matrix[k * n];
    const double weight =
        std::inner_product(b.begin(), b.end(), vector, 0.0) / std::max(std::abs(values[k]), floor);
    for (Index i = 0; i < n; ++i) {
      x[i] += weight * vector[i];
    }
  }
  b = x;
  return true;
}

/// Returns scales under which the change to the eigenvalues does not depend on the units of x. They
/// give each diagonal entry the size 1, or where that is zero, the largest coupling of its row.
std::vector<double> equilibrating_scales(const std::vector<double>& matrix, Index n) {
  std::vector<double> roots(n);
  for (Index i = 0; i < n; ++i) {
    roots[i] = std::sqrt(std::abs(matrix[i * n + i]));
  }
  std::vector<double> scale(n);
  for (Index i = 0; i < n; ++i) {
    double root = roots[i];
    for (Index j = 0; j < n && roots[i] == 0; ++j) {
      const double coupling = std::abs(std::midpoint(matrix[i * n + j], matrix[j * n + i]));
      root = roots[j] > 0 ? std::max(root, coupling / roots[j]) : root;
    }
    scale[i] = root > 0 ? 1 / root : 1;
  }
  return scale;
}

}  // namespace

bool solve_as_positive_definite(std::vector<double> matrix, std::vector<double>& b) {
  const Index n = std::ssize(b);
  const std::vector<double> scale = equilibrating_scales(matrix, n);
  for (Index i = 0; i < n; ++i) {
    b[i] *= scale[i];
    for (Index j = 0; j <= i; ++j) {
      const double mean = std::midpoint(matrix[i * n + j], matrix[j * n + i]);
      matrix[i * n + j] = matrix[j * n + i] = mean * scale[i] * scale[j];
    }
  }
  if (!all_finite(matrix) ||
      !(solve_by_cholesky(matrix, b) || solve_by_eigenvectors(std::move(matrix), b))) {
    return false;
  }
  std::ranges::transform(b, scale, b.begin(), std::multiplies());
  return all_finite(b);
}

}  // namespace thalweg::detail
