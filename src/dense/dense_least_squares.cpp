#include "dense/dense_least_squares.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "base/compensated.hpp"

namespace thalweg::detail {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// Divides the columns in place by about their `sizes`, or their norms if there are none. Returns
/// the factors.
std::vector<double> equilibrate(HostMatrix& matrix, std::span<const double> sizes) {
  std::vector<double> scale(matrix.columns(), 1);
  for (Index j = 0; j < matrix.columns(); ++j) {
    if (const double size = sizes.empty() ? norm_of(matrix.column(j)) : sizes[j];
        std::isnormal(size)) {
      scale[j] = std::ldexp(1.0, -std::ilogb(size));
    }
    for (double& entry : matrix.column(j)) {
      entry *= scale[j];
    }
  }
  return scale;
}

/// Returns b - r - A x, summed in twice double precision.
std::vector<double> remainder(const HostMatrix& matrix, std::span<const double> b,
                              std::vector<double> r, std::span<const double> x) {
  std::vector<double> low(b.size());
  for (Index j = 0; j < matrix.columns(); ++j) {
    for (Index i = 0; i < matrix.rows() && x[j] != 0; ++i) {
      add_product_exactly(r[i], low[i], matrix(i, j), x[j]);
    }
  }
  for (std::size_t i = 0; i < b.size(); ++i) {
    r[i] = subtract_from(b[i], r[i], low[i]);
  }
  return r;
}

}  // namespace

std::vector<double> exact_residual(const HostMatrix& matrix, std::span<const double> b,
                                   std::span<const double> x) {
  return remainder(matrix, b, std::vector<double>(b.size()), x);
}

double exact_dot(std::span<const double> a, std::span<const double> b) {
  double high = 0;
  double low = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    add_product_exactly(high, low, a[i], b[i]);
  }
  return high + low;
}

double rank_threshold(const HostMatrix& matrix, double precision) {
  const auto longest = static_cast<double>(std::max(matrix.rows(), matrix.columns()));
  return std::max(longest * epsilon, roundings_of_data * precision);
}

DenseLeastSquares::DenseLeastSquares(HostMatrix matrix, double precision)
    : threshold_(rank_threshold(matrix, precision)),
      scale_(equilibrate(matrix, {})),
      matrix_(std::move(matrix)),
      qr_(matrix_) {
  find_rank();
}

DenseLeastSquares::DenseLeastSquares(HostMatrix matrix, std::span<const double> sizes,
                                     double threshold)
    : threshold_(threshold),
      scale_(equilibrate(matrix, sizes)),
      matrix_(std::move(matrix)),
      qr_(matrix_) {
  find_rank();
}

void DenseLeastSquares::find_rank() {
  while (rank_ < qr_.diagonal_size() && std::abs(qr_(rank_, rank_)) > threshold_) {
    ++rank_;
  }
}

std::vector<Index> DenseLeastSquares::basic_columns() const {
  std::vector<Index> columns(rank_);
  for (Index k = 0; k < rank_; ++k) {
    columns[k] = qr_.pivot(k);
  }
  return columns;
}

double DenseLeastSquares::least_sine() const {
  double least = 1;
  for (Index k = 0; k < rank_; ++k) {
    least = std::min(least, std::abs(qr_(k, k)) / norm_at(k));
  }
  return least;
}

double DenseLeastSquares::largest_dropped_sine() const {
  double largest = 0;
  for (Index k = rank_; k < matrix_.columns(); ++k) {
    double left = 0;
    for (Index i = rank_; i < std::min(k + 1, qr_.diagonal_size()); ++i) {
      left = std::hypot(left, qr_(i, k));
    }
    largest = std::max(largest, left > 0 ? left / norm_at(k) : 0);
  }
  return largest;
}

double DenseLeastSquares::inverse_row_norm(Index k) {
  std::vector<double> row(rank_);
  row[k] = 1;
  qr_.solve_r(row, true);
  return norm_of(row);
}

ColumnDependencies DenseLeastSquares::dependencies() {
  const Index count = matrix_.columns() - rank_;
  ColumnDependencies found{basic_columns(), {}, HostMatrix(rank_, count)};
  if (count == 0) {
    return found;
  }
  // The error of a scaled column, from its own rounding and that of the factorisation.
  const double noise = 4 * threshold_;
  // Where the basic columns are nearly dependent too, the bounds on the weights' errors are too
  // wide to act on. No share of a column above this is then taken for noise.
  const double largest_noise = std::sqrt(threshold_);
  std::vector<double> errors(rank_);
  std::vector<double> norms(rank_);
  for (Index i = 0; i < rank_; ++i) {
    errors[i] = noise * inverse_row_norm(i);
    norms[i] = norm_at(i);
    found.precision = std::max(found.precision, std::min(errors[i], largest_noise));
  }
  for (Index j = 0; j < count; ++j) {
    const Index column = found.dependent.emplace_back(qr_.pivot(rank_ + j));
    const std::span<double> weights = found.weights.column(j);
    for (Index i = 0; i < rank_; ++i) {
      weights[i] = qr_(i, rank_ + j);
    }
    qr_.solve_r(weights, false);
    // A column that was scaled down for its offset may be hardly longer than the noise.
    const double length = norm_at(rank_ + j);
    const double negligible = std::max(std::min(noise, length / 100), largest_noise * length);
    for (Index i = 0; i < rank_; ++i) {
      const bool is_noise = std::abs(weights[i]) <= std::min(errors[i], negligible / norms[i]);
      weights[i] = is_noise ? 0 : weights[i] * (scale_[found.basic[i]] / scale_[column]);
    }
  }
  return found;
}

std::vector<double> DenseLeastSquares::residual_of(std::span<const double> b,
                                                   std::vector<double> x) const {
  std::ranges::transform(x, scale_, x.begin(), std::divides());
  return exact_residual(matrix_, b, x);
}

/// x and the residual r are refined together, which works however large r is (Bjorck, 1967).
BasicSolution DenseLeastSquares::solve_basic(std::span<const double> b,
                                             std::span<const double> slopes) {
  constexpr int most_rounds = 8;
  std::vector<double> x(matrix_.columns());
  std::vector<double> r(b.size());
  std::vector<double> h(rank_);
  std::vector<double> change(rank_);
  double first_size = 0;
  double last_size = std::numeric_limits<double>::infinity();
  for (int round = 0; round < most_rounds; ++round) {
    std::vector<double> f = remainder(matrix_, b, r, x);
    for (Index k = 0; k < rank_; ++k) {
      const Index j = qr_.pivot(k);
      h[k] = (slopes.empty() ? 0 : slopes[j] * scale_[j]) -
             (round > 0 ? exact_dot(matrix_.column(j), r) : 0);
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
      x[qr_.pivot(k)] += change[k];
    }
    first_size = round == 0 ? size : first_size;
    last_size = size;
    if (size <= epsilon * first_size) {
      break;
    }
  }
  std::ranges::transform(x, scale_, x.begin(), std::multiplies());
  return {std::move(x), std::move(r)};
}

std::vector<double> DenseLeastSquares::solve(std::span<const double> b) {
  std::vector<double> x = solve_basic(b).x;
  if (rank_ == matrix_.columns()) {
    return x;
  }
  std::vector<double> shortest = shortest_minimiser(
      dependencies(), x, [&](const auto& from) { return solve_basic(residual_of(b, from)).x; });
  std::vector<double> terms(x.size());
  std::ranges::transform(x, scale_, terms.begin(), std::divides());
  const double allowed = std::sqrt(epsilon) * norm_of(b) + threshold_ * norm_of(terms);
  return projected_norm(residual_of(b, shortest)) <= allowed ? shortest : x;
}

double DenseLeastSquares::projected_norm(std::vector<double> b) {
  qr_.apply_q(b, true);
  return norm_of(std::span(b).first(rank_));
}

std::vector<double> DenseLeastSquares::standard_errors(double sigma) {
  std::vector<double> errors(rank_);
  for (Index k = 0; k < rank_; ++k) {
    errors[qr_.pivot(k)] = sigma * scale_[qr_.pivot(k)] * inverse_row_norm(k);
  }
  return errors;
}

double DenseLeastSquares::standard_error_of(std::span<const double> c, double sigma) {
  std::vector<double> row(rank_);
  for (Index k = 0; k < rank_; ++k) {
    row[k] = c[qr_.pivot(k)] * scale_[qr_.pivot(k)];
  }
  qr_.solve_r(row, true);
  return sigma * norm_of(row);
}

}  // namespace thalweg::detail
