#include "dense/householder.hpp"

#include <algorithm>

#include "common/vector_passes.hpp"
#include "direct/lapack.hpp"

namespace thalweg::detail {
namespace {

/// Enough workspace for LAPACK's blocked algorithms.
int work_size_for(int columns) { return 66 * (columns + 1); }

}  // namespace

double norm_of(std::span<const double> items) {
  Sums<4> totals{};
  for (const double item : items) {
    totals = totals + SafeNorm::terms(item, 0);
  }
  return SafeNorm::from(totals);
}

PivotedQr::PivotedQr(HostMatrix matrix)
    : factors_(std::move(matrix)),
      pivots_(factors_.columns()),
      tau_(std::min(factors_.rows(), factors_.columns())) {
  const auto m = static_cast<int>(factors_.rows());
  const auto n = static_cast<int>(factors_.columns());
  const int work_size = work_size_for(n);
  std::vector<double> work(work_size);
  int info = 0;
  if (!tau_.empty()) {
    lapack().dgeqp3(&m, &n, factors_.data(), &m, pivots_.data(), tau_.data(), work.data(),
                    &work_size, &info);
  }
}

void PivotedQr::apply_q(std::span<double> v, bool transposed) {
  const auto m = static_cast<int>(factors_.rows());
  const auto k = static_cast<int>(tau_.size());
  const int one = 1;
  double work = 0;
  int info = 0;
  if (k > 0) {
    lapack().dormqr("L", transposed ? "T" : "N", &m, &one, &k, factors_.data(), &m, tau_.data(),
                    v.data(), &m, &work, &one, &info, 1, 1);
  }
}

void PivotedQr::solve_r(std::span<double> v, bool transposed) {
  const auto m = static_cast<int>(factors_.rows());
  const auto n = static_cast<int>(v.size());
  const int one = 1;
  int info = 0;
  if (n > 0) {
    lapack().dtrtrs("U", transposed ? "T" : "N", "N", &n, &one, factors_.data(), &m, v.data(), &n,
                    &info, 1, 1, 1);
  }
}

void triangularize(HostMatrix& matrix) {
  const auto m = static_cast<int>(matrix.rows());
  const auto n = static_cast<int>(matrix.columns());
  const int work_size = work_size_for(n);
  std::vector<double> work(work_size + n);
  int info = 0;
  lapack().dgeqrf(&m, &n, matrix.data(), &m, work.data() + work_size, work.data(), &work_size,
                  &info);
  for (Index j = 0; j < std::min(m, n); ++j) {
    std::ranges::fill(matrix.column(j).subspan(j + 1), 0);
  }
}

}  // namespace thalweg::detail
