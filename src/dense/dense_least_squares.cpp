#include "dense/dense_least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <utility>

#include "base/compensated.hpp"

namespace thalweg::detail {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// Scales the columns in place, and returns the factors.
std::vector<double> equilibrate(HostMatrix& matrix) {
  std::vector<double> scale(matrix.columns(), 1);
  for (Index j = 0; j < matrix.columns(); ++j) {
    if (const double norm = norm_of(matrix.column(j)); std::isnormal(norm)) {
      scale[j] = std::ldexp(1.0, -std::ilogb(norm));
    }
    for (double& entry : matrix.column(j)) {
      entry *= scale[j];
    }
  }
  return scale;
}

double exact_dot(std::span<const double> a, std::span<const double> b) {
  double high = 0;
  double low = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    add_product_exactly(high, low, a[i], b[i]);
  }
  return high + low;
}

}  // namespace

DenseLeastSquares::DenseLeastSquares(HostMatrix matrix, double precision)
    : scale_(equilibrate(matrix)), matrix_(std::move(matrix)), qr_(matrix_) {
  const auto longest = static_cast<double>(std::max(matrix_.rows(), matrix_.columns()));
  const double threshold = std::max(longest * epsilon, 4 * precision);
  while (rank_ < qr_.diagonal_size() && std::abs(qr_(rank_, rank_)) > threshold) {
    ++rank_;
  }
}

std::vector<double> DenseLeastSquares::remainder(std::span<const double> b,
                                                 std::span<const double> r,
                                                 std::span<const double> x) const {
  std::vector<double> high(r.begin(), r.end());
  std::vector<double> low(b.size());
  for (Index j = 0; j < matrix_.columns(); ++j) {
    const double weight = x[j] / scale_[j];
    for (Index i = 0; i < matrix_.rows() && weight != 0; ++i) {
      add_product_exactly(high[i], low[i], matrix_(i, j), weight);
    }
  }
  for (std::size_t i = 0; i < b.size(); ++i) {
    high[i] = subtract_from(b[i], high[i], low[i]);
  }
  return high;
}

/// x and the residual r are refined together, which works however large r is (Bjorck, 1967).
std::vector<double> DenseLeastSquares::solve_basic(std::span<const double> b) {
  constexpr int most_rounds = 8;
  std::vector<double> x(matrix_.columns());
  std::vector<double> r(b.size());
  std::vector<double> h(rank_);
  std::vector<double> change(rank_);
  double first_size = 0;
  double last_size = std::numeric_limits<double>::infinity();
  for (int round = 0; round < most_rounds; ++round) {
    std::vector<double> f = remainder(b, r, x);
    for (Index k = 0; k < rank_ && round > 0; ++k) {
      h[k] = -exact_dot(matrix_.column(qr_.pivot(k)), r);
    }
    qr_.solve_r(h, true);
    qr_.apply_q(f, true);
    for (Index k = 0; k < rank_; ++k) {
      change[k] = std::exchange(f[k], h[k]) - h[k];
    }
    qr_.solve_r(change, false);
    const double size = norm_of(change);
    if (round > 1 && size >= last_size) {
      break;
    }
    qr_.apply_q(f, false);
    std::ranges::transform(r, f, r.begin(), std::plus());
    for (Index k = 0; k < rank_; ++k) {
      x[qr_.pivot(k)] += change[k] * scale_[qr_.pivot(k)];
    }
    first_size = round == 0 ? size : first_size;
    last_size = size;
    if (size <= epsilon * first_size) {
      break;
    }
  }
  return x;
}

std::vector<double> DenseLeastSquares::solve(std::span<const double> b) {
  std::vector<double> x = solve_basic(b);
  const Index n = matrix_.columns();
  if (rank_ == n || rank_ == 0) {
    return x;
  }

  // The shortest minimiser is the part of any one that lies in the span of the rows of R, taken in
  // the caller's units. The largest items go first, which keeps Householder's errors in proportion.
  std::vector<Index> order(n);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index k) { return scale_[qr_.pivot(k)]; });
  HostMatrix span(n, rank_);
  for (Index place = 0; place < n; ++place) {
    const Index k = order[place];
    for (Index i = 0; i < std::min(k + 1, rank_); ++i) {
      span(place, i) = qr_(i, k) / scale_[qr_.pivot(k)];
    }
  }
  PivotedQr basis(std::move(span));
  std::vector<double> shortest(n);
  std::vector<double> part(n);
  // Projecting disturbs the fit by rounding, which further rounds make good.
  for (int round = 0; round < 3; ++round) {
    if (round > 0) {
      x = solve_basic(remainder(b, std::vector<double>(b.size()), shortest));
    }
    std::ranges::transform(order, part.begin(), [&](Index k) { return x[qr_.pivot(k)]; });
    basis.apply_q(part, true);
    std::fill(part.begin() + rank_, part.end(), 0);
    basis.apply_q(part, false);
    for (Index place = 0; place < n; ++place) {
      shortest[qr_.pivot(order[place])] += part[place];
    }
  }
  return shortest;
}

double DenseLeastSquares::projected_norm(std::vector<double> b) {
  qr_.apply_q(b, true);
  return norm_of(std::span(b).first(rank_));
}

std::vector<double> DenseLeastSquares::standard_errors(double sigma) {
  std::vector<double> errors(rank_);
  for (Index k = 0; k < rank_; ++k) {
    std::vector<double> row(rank_);
    row[k] = 1;
    qr_.solve_r(row, true);
    errors[qr_.pivot(k)] = sigma * scale_[qr_.pivot(k)] * norm_of(row);
  }
  return errors;
}

}  // namespace thalweg::detail
