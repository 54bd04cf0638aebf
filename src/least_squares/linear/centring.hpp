// The change of variables that takes the offsets out of a regression's columns and out of b.
#pragma once

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/compensated.hpp"
#include "dense/minimum_norm.hpp"
#include "distributed/exchange.hpp"

namespace thalweg::detail {

/// An offset of this many times the spread costs a digit, and is then subtracted from the entries
/// themselves. That subtraction is exact for nearly all of them (Sterbenz's lemma).
inline constexpr double large_offset = 8;

/// Returns how far the shortest minimiser's fitted values may stray for the sake of its offsets,
/// whose terms have this rounding error in any x. It is never enough to matter to the fit.
inline double offset_allowance(double rounding, double residual_norm, double b_norm) {
  return std::min(rounding, std::max(0.03 * residual_norm, 1e-4 * b_norm));
}

/// A constant column, the anchor, makes up for the numbers that have been subtracted from the other
/// columns and from b. So only the anchor's coefficient differs from the caller's.
struct Centring {
  /// It counts over all ranks, and is negative if nothing has been subtracted.
  Index anchor = -1;
  double anchor_value = 1;
  /// What has been subtracted from each column, before the weights. It is empty without an anchor.
  std::vector<double> shifts{};
  double b_shift = 0;
  /// If x is distributed, the shifts and the vectors are the rank's own items, and converting a
  /// vector is collective.
  std::shared_ptr<const Partition> partition{};

  bool is_used() const { return anchor >= 0; }

  std::vector<double> to_centred(std::vector<double> x) const { return moved(std::move(x), -1); }
  std::vector<double> to_callers(std::vector<double> y) const { return moved(std::move(y), 1); }

  /// Converts the difference of two centred vectors.
  std::vector<double> step_to_callers(std::vector<double> step) const {
    return Centring{anchor, anchor_value, shifts, 0, partition}.to_callers(std::move(step));
  }

  /// Turns the dependencies of the centred columns, among which the anchor is basic, into those of
  /// the caller's columns. There must be no partition.
  ColumnDependencies to_callers(ColumnDependencies found) const {
    const Index row = std::ranges::find(found.basic, anchor) - found.basic.begin();
    for (Index j = 0; j < found.weights.columns() && row < found.weights.rows(); ++j) {
      double shift = shifts[found.dependent[j]];
      double size = std::abs(shift);
      for (Index i = 0; i < found.weights.rows(); ++i) {
        const double term = found.weights(i, j) * shifts[found.basic[i]];
        shift -= term;
        size += std::abs(term);
      }
      const double weight = found.weights(row, j) * anchor_value + shift;
      found.weights(row, j) =
          std::abs(weight) <= found.precision * size ? 0 : weight / anchor_value;
    }
    return found;
  }

private:
  /// Adds sign (b_shift - shifts'x) / anchor_value to the anchor's item. The terms may cancel
  /// almost entirely, so they are summed in twice double precision.
  std::vector<double> moved(std::vector<double> x, double sign) const {
    if (!is_used()) {
      return x;
    }
    const Index place = anchor - (partition ? partition->own().first : 0);
    const bool has_anchor = 0 <= place && place < std::ssize(x);
    double high = has_anchor ? sign * b_shift : 0;
    double low = 0;
    for (std::size_t j = 0; j < shifts.size(); ++j) {
      add_product_exactly(high, low, -sign * shifts[j], x[j]);
    }
    if (partition) {
      const std::vector<double> shares = allgather(partition.get(), std::vector{high, low});
      high = low = 0;
      for (const double share : shares) {
        add_exactly(high, low, share);
      }
    }
    if (has_anchor) {
      add_product_exactly(high, low, anchor_value, x[place]);
      x[place] = (high + low) / anchor_value;
    }
    return x;
  }
};

}  // namespace thalweg::detail
