#include "dense/minimum_norm.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

namespace thalweg::detail {
namespace {

/// Makes dependent column q basic in place of basic column p, by a step of Gauss-Jordan
/// elimination.
void exchange(ColumnDependencies& columns, Index p, Index q) {
  HostMatrix& weights = columns.weights;
  const double pivot = weights(p, q);
  for (Index j = 0; j < weights.columns(); ++j) {
    const double share = weights(p, j) / pivot;
    if (j == q || share == 0) {
      continue;
    }
    for (Index i = 0; i < weights.rows(); ++i) {
      const double left = weights(i, j) - share * weights(i, q);
      weights(i, j) = std::abs(left) <= columns.precision * std::abs(weights(i, j)) ? 0 : left;
    }
    weights(p, j) = share;
  }
  for (double& weight : weights.column(q)) {
    weight /= -pivot;
  }
  weights(p, q) = 1 / pivot;
  std::swap(columns.basic[p], columns.dependent[q]);
}

/// Exchanges columns until no weight is large, so that I + W W' is well conditioned whatever the
/// columns' units. Each exchange multiplies the volume of the basic columns by the weight, so the
/// loop ends (Gu and Eisenstat, 1996).
void bound_weights(ColumnDependencies& columns) {
  constexpr double largest_weight = 4;
  HostMatrix& weights = columns.weights;
  const std::span<const double> all(weights.data(), weights.rows() * weights.columns());
  while (!all.empty()) {
    const auto largest = std::ranges::max_element(all, {}, [](double w) { return std::abs(w); });
    if (!std::isfinite(*largest) || std::abs(*largest) <= largest_weight) {
      return;
    }
    const Index place = largest - all.begin();
    exchange(columns, place % weights.rows(), place / weights.rows());
  }
}

/// The orthogonal projection onto the row space, which the rows of [I W] span.
class RowSpace {
public:
  explicit RowSpace(ColumnDependencies columns) : columns_(std::move(columns)) {
    bound_weights(columns_);
    const HostMatrix& weights = columns_.weights;
    factor_ = HostMatrix(weights.rows() + weights.columns(), weights.rows());
    for (Index i = 0; i < weights.rows(); ++i) {
      factor_(i, i) = 1;
      for (Index j = 0; j < weights.columns(); ++j) {
        factor_(weights.rows() + j, i) = weights(i, j);
      }
    }
    // Without pivoting, groups of columns that do not depend on each other are never mixed.
    triangularize(factor_);
  }

  /// Adds the projection of x to `sum`.
  void add_projection(const std::vector<double>& x, std::vector<double>& sum) const {
    const auto& [basic, dependent, weights, precision] = columns_;
    std::vector<double> y(basic.size());
    std::ranges::transform(basic, y.begin(), [&](Index column) { return x[column]; });
    for (Index j = 0; j < weights.columns(); ++j) {
      for (Index i = 0; i < weights.rows(); ++i) {
        y[i] += weights(i, j) * x[dependent[j]];
      }
    }
    solve_gram(y);
    for (Index i = 0; i < weights.rows(); ++i) {
      sum[basic[i]] += y[i];
    }
    for (Index j = 0; j < weights.columns(); ++j) {
      for (Index i = 0; i < weights.rows(); ++i) {
        sum[dependent[j]] += weights(i, j) * y[i];
      }
    }
  }

private:
  /// Solves with I + W W' = R'R in place.
  void solve_gram(std::vector<double>& y) const {
    for (Index k = 0; k < std::ssize(y); ++k) {
      for (Index i = 0; i < k; ++i) {
        y[k] -= factor_(i, k) * y[i];
      }
      y[k] /= factor_(k, k);
    }
    for (Index k = std::ssize(y) - 1; k >= 0; --k) {
      y[k] /= factor_(k, k);
      for (Index i = 0; i < k; ++i) {
        y[i] -= factor_(i, k) * y[k];
      }
    }
  }

  ColumnDependencies columns_;
  HostMatrix factor_;
};

}  // namespace

std::vector<double> shortest_minimiser(ColumnDependencies dependencies,
                                       const std::vector<double>& x, const Correction& correction) {
  if (dependencies.basic.empty() || dependencies.dependent.empty()) {
    return x;
  }
  const RowSpace row_space(std::move(dependencies));
  std::vector<double> shortest(x.size());
  row_space.add_projection(x, shortest);
  // Projecting disturbs the fit by the errors of the weights, which further rounds make good.
  constexpr int rounds = 3;
  for (int round = 0; round < rounds && correction; ++round) {
    row_space.add_projection(correction(shortest), shortest);
  }
  return shortest;
}

}  // namespace thalweg::detail
