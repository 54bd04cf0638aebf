#include "least_squares/nonlinear/residual_differences.hpp"

#include <algorithm>

namespace thalweg::detail {
namespace {

/// Returns the relative error of a central difference, at its best step, of a function with this
/// relative noise.
double precision_of_difference(double noise) { return std::pow(noise, 2.0 / 3); }

}  // namespace

LineDifferences::LineDifferences(ResidualSource& source)
    : source_(source),
      rows_(source.rows()),
      changes_{rows_.allocate(), rows_.allocate()},
      first_(rows_.allocate()) {}

DifferenceSizes LineDifferences::take(const Line& line, const Vector& r, double step) {
  const auto find_change = [&](double offset, Vector& change) {
    const Parameters* const x = line(offset);
    if (x == nullptr || !std::isfinite(source_.sample(*x, change))) {
      return false;
    }
    rows_.assign(change, {{1, change}, {-1, r}});
    return true;
  };
  auto& [near, other] = changes_;
  const double way = find_change(step, near) ? 1 : -1;
  is_central_ = way > 0 && find_change(-step, other);
  if (is_central_) {
    rows_.assign(first_, {{0.5, near}, {-0.5, other}});
    rows_.assign(other, {{1, other}, {1, near}});
  } else if ((way > 0 || find_change(-step, near)) && find_change(2 * way * step, other)) {
    rows_.assign(first_, {{2 * way, near}, {-way / 2, other}});
    rows_.assign(other, {{1, other}, {-2, near}});
  } else {
    return {step, std::nan(""), std::nan("")};
  }
  return {step, rows_.norm(first_), rows_.norm(other)};
}

double LineDifferences::partial(Parameters x, Index j, const Vector& r, double size,
                                DifferenceStep& step, Vector& column) {
  const Space& columns = source_.columns();
  const double item = x[j];
  const Bound bound = source_.bounds()[j];
  // A step that grows in search of an effect stays within bounds that leave room for a usual one.
  const double room = std::max(bound.upper - item, item - bound.lower);
  const double usual = std::cbrt(columns.epsilon()) * (item != 0 ? std::abs(item) : 1);
  const double longest = room / 3 >= usual ? room / 3 : HUGE_VAL;
  const ChosenDifference chosen = step.take(item, size, [&](double wanted) {
    // This step is exact on both sides of the item.
    const double length =
        columns.rounded(std::abs(item) + std::min(wanted, longest)) - std::abs(item);
    // Bounds that leave no room for a difference on either side have to be crossed.
    const bool has_room = 2 * length <= room;
    const auto line = [&](double offset) {
      x[j] = columns.rounded(item + offset);
      return std::isfinite(x[j]) && (!has_room || bound.project(x[j]) == x[j]) ? &x : nullptr;
    };
    return take(line, r, length);
  });
  // A step onto a cliff changes F at one point only, so that the second difference is twice the
  // first. That quotient would only mislead, as would a one-sided one from a stationary point. A
  // column of zeros has the parameter probed instead.
  constexpr double slight = 0.01;
  const bool misleads = std::abs(chosen.second - 2 * chosen.first) <= slight * chosen.first ||
                        (!is_central_ && chosen.first <= slight * chosen.second);
  constexpr double slight_bend = 1e-3;
  was_straight_ = chosen.first > chosen.noise && chosen.second <= slight_bend * chosen.first;
  if (!chosen.is_finite() || chosen.first <= chosen.noise || misleads) {
    rows_.fill(column, chosen.is_finite() ? 0 : std::nan(""));
    return 0;
  }
  rows_.assign(column, {{1 / chosen.step, first_}});
  return chosen.first / chosen.step;
}

double LineDifferences::noise(const Parameters& x, const Vector& r, double size) {
  Parameters moved = x;
  const auto line = [&](double offset) -> const Parameters* {
    for (Index j = 0; j < std::ssize(x); ++j) {
      const Bound bound = source_.bounds()[j];
      if (bound.lower < x[j] && x[j] < bound.upper) {
        moved[j] = source_.columns().rounded(x[j] * (1 + offset));
      }
      if (bound.project(moved[j]) != moved[j]) {
        return nullptr;
      }
    }
    // Doubling every parameter is no small change.
    return std::abs(offset) < 1 ? &moved : nullptr;
  };
  DifferenceStep step(source_.columns().epsilon());
  step.recheck();
  const double found =
      step.take(1, size, [&](double length) { return take(line, r, length); }).noise;
  return std::isfinite(found) ? found : 0;
}

DifferenceJacobian::DifferenceJacobian(ResidualSource& source)
    : source_(source),
      line_(source),
      row_squares_(source.rows().allocate()),
      scratch_(source.rows().allocate()),
      shares_(source.columns().size(), 1),
      steps_(shares_.size(), DifferenceStep(source.columns().epsilon())),
      norms_(shares_.size()),
      precision_(precision_of_difference(source.columns().epsilon())) {}

double DifferenceJacobian::size_at(const Parameters& x, double residual_norm) const {
  double size = residual_norm;
  for (std::size_t j = 0; j < x.size(); ++j) {
    size = std::max(size, std::abs(x[j]) * norms_[j]);
  }
  return size;
}

void DifferenceJacobian::square_rows(const Parameters& x, const Vector& r, double size,
                                     const ColumnOf& column_of) {
  Space& rows = source_.rows();
  rows.assign(row_squares_, {{1 / size, r}});
  rows.multiply(row_squares_, row_squares_, row_squares_);
  for (Index j = 0; j < std::ssize(x); ++j) {
    if (norms_[j] > 0) {
      rows.assign(scratch_, {{x[j] / size, column_of(j)}});
      rows.multiply(scratch_, scratch_, scratch_);
      rows.add_to(scratch_, row_squares_);
    }
  }
}

double DifferenceJacobian::share_of_changed_rows() {
  Space& rows = source_.rows();
  rows.assign(scratch_, {{1 / rows.norm(line_.last_difference()), line_.last_difference()}});
  rows.multiply(scratch_, scratch_, scratch_);
  const double share =
      std::sqrt(static_cast<double>(rows.size()) * rows.dot(scratch_, row_squares_));
  return share < 1 ? share : 1;
}

void DifferenceJacobian::take(const Parameters& x, const Vector& r, const ColumnOf& column_of) {
  // A step that was chosen for rounding of this many times the true size is chosen anew.
  constexpr double most_overstated = 1000;
  const DifferenceStep fresh(source_.columns().epsilon());
  const double residual_norm = source_.rows().norm(r);
  const auto take_columns = [&] {
    const double size = size_at(x, residual_norm);
    bool has_squares = false;
    for (Index j = 0; j < std::ssize(x); ++j) {
      Vector column = column_of(j);
      norms_[j] = line_.partial(x, j, r, shares_[j] * size, steps_[j], column);
      // A shorter step would gain nothing where F is straight, and might be lost in a cancellation
      // inside a row that looks small.
      const bool is_good =
          most_overstated * std::abs(x[j]) * norms_[j] >= size || line_.was_straight();
      if (is_good && shares_[j] == 1) {
        continue;
      }
      // A parameter of slight effect may act on small rows only, which have little rounding.
      if (!std::exchange(has_squares, true)) {
        square_rows(x, r, size, column_of);
      }
      const double assumed = std::exchange(shares_[j], share_of_changed_rows());
      if (assumed > most_overstated * shares_[j]) {
        steps_[j] = fresh;
        norms_[j] = line_.partial(x, j, r, shares_[j] * size, steps_[j], column);
      }
    }
    return size;
  };
  // After a long step the last Jacobian may overstate the rounding here by any factor.
  if (const double assumed = take_columns();
      assumed > most_overstated * size_at(x, residual_norm)) {
    std::ranges::fill(steps_, fresh);
    take_columns();
  }

  // The precision decides the rank, so one poor column must not set it. Nor may it be so coarse as
  // to drop directions that the data do determine.
  Parameters noises(steps_.size());
  std::ranges::transform(steps_, noises.begin(), &DifferenceStep::precision);
  const auto median = noises.begin() + (std::ssize(noises) - 1) / 2;
  std::ranges::nth_element(noises, median);
  precision_ =
      precision_of_difference(std::min<double>(*median, std::numeric_limits<float>::epsilon()));
}

void DifferenceJacobian::restart() {
  std::ranges::fill(shares_, 1);
  std::ranges::fill(steps_, DifferenceStep(source_.columns().epsilon()));
  std::ranges::fill(norms_, 0);
}

void DifferenceJacobian::recheck() { std::ranges::for_each(steps_, &DifferenceStep::recheck); }

}  // namespace thalweg::detail
