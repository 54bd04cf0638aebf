#include "least_squares/nonlinear/rowwise_qr.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace thalweg::detail {
namespace {

/// Sets two independent errors to those of their rotation.
void rotate_errors(double& upper, double& lower, double cosine, double sine) {
  const double mixed = std::hypot(cosine * upper, sine * lower);
  lower = std::hypot(sine * upper, cosine * lower);
  upper = mixed;
}

}  // namespace

RowwiseQr::RowwiseQr(const WeightedJacobian& jacobian, std::span<const double> r, Parameters scale)
    : scale_(std::move(scale)) {
  const Index count = jacobian.matrix.rows();
  const auto entry = [&](Index i, Index j) {
    return scale_[j] > 0 ? jacobian.weights[i] * (jacobian.matrix(i, j) / scale_[j]) : 0;
  };
  std::vector<double> sizes(count);
  for (Index j = 0; j < std::ssize(scale_); ++j) {
    for (Index i = 0; i < count; ++i) {
      sizes[i] = std::max(sizes[i], std::abs(entry(i, j)));
    }
  }
  std::vector<Index> order(count);
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, std::greater(), [&](Index i) { return sizes[i]; });

  // The rotations add rounding of their own.
  const double root = std::sqrt(count);
  const double precision = jacobian.precision + std::numeric_limits<double>::epsilon() * root;
  Row row{Parameters(scale_.size())};
  for (const Index i : order) {
    const double weight = jacobian.weights[i];
    for (Index j = 0; j < std::ssize(scale_); ++j) {
      row.entries[j] = entry(i, j);
    }
    row.target = -weight * r[i];
    row.entry_error =
        precision * std::max(sizes[i], jacobian.is_by_differences ? weight / root : 0);
    row.target_error = weight * jacobian.roundings[i];
    if (sizes[i] > 0) {
      absorb(row);
    } else {
      remaining_norm_ = std::hypot(remaining_norm_, row.target);
    }
  }
}

void RowwiseQr::rotate(Row& upper, Row& lower, Index pivot) {
  const double length = std::hypot(upper.entries[pivot], lower.entries[pivot]);
  const double cosine = upper.entries[pivot] / length;
  const double sine = lower.entries[pivot] / length;
  const auto mix = [=](double& above, double& below) {
    const double mixed = cosine * above + sine * below;
    below = cosine * below - sine * above;
    above = mixed;
  };
  for (std::size_t j = 0; j < upper.entries.size(); ++j) {
    mix(upper.entries[j], lower.entries[j]);
  }
  lower.entries[pivot] = 0;
  mix(upper.target, lower.target);
  rotate_errors(upper.entry_error, lower.entry_error, cosine, sine);
  rotate_errors(upper.target_error, lower.target_error, cosine, sine);
}

void RowwiseQr::absorb(Row& row) {
  // What is left of a row must be this many times its estimated error to count as new.
  constexpr double margin = 8;
  for (Index k = 0; k < rank(); ++k) {
    if (row.entries[pivots_[k]] != 0) {
      rotate(triangle_[k], row, pivots_[k]);
    }
  }
  const auto largest =
      std::ranges::max_element(row.entries, {}, [](double item) { return std::abs(item); });
  if (std::abs(*largest) > margin * row.entry_error) {
    pivots_.push_back(largest - row.entries.begin());
    triangle_.push_back(row);
    return;
  }
  remaining_norm_ = std::hypot(remaining_norm_, row.target);
  // The errors of the entries, times the residual that is left, are an error of the gradient.
  for (Index k = 0; k < rank(); ++k) {
    Row& upper = triangle_[k];
    upper.target_error =
        std::hypot(upper.target_error, row.entry_error / upper.entries[pivots_[k]] * row.target);
  }
}

bool RowwiseQr::is_regular() const {
  return rank() == std::ranges::count_if(scale_, [](double scale) { return scale > 0; });
}

Parameters RowwiseQr::solve(std::span<const double> targets) const {
  Parameters p(scale_.size());
  for (Index k = rank() - 1; k >= 0; --k) {
    const Parameters& entries = triangle_[k].entries;
    p[pivots_[k]] = (targets[k] - std::inner_product(p.begin(), p.end(), entries.begin(), 0.0)) /
                    entries[pivots_[k]];
  }
  for (const Index j : pivots_) {
    p[j] /= scale_[j];
  }
  return p;
}

Parameters RowwiseQr::step() const {
  std::vector<double> targets(rank());
  std::ranges::transform(triangle_, targets.begin(), &Row::target);
  return solve(targets);
}

RowwiseQr::Errors RowwiseQr::errors() const {
  Errors errors{Parameters(scale_.size()), Parameters(scale_.size())};
  for (Index k = 0; k < rank(); ++k) {
    std::vector<double> unit(rank());
    unit[k] = 1;
    const Parameters column = solve(unit);
    for (const Index j : pivots_) {
      errors.unit[j] = std::hypot(errors.unit[j], column[j]);
      errors.rounding[j] = std::hypot(errors.rounding[j], column[j] * triangle_[k].target_error);
    }
  }
  return errors;
}

}  // namespace thalweg::detail
