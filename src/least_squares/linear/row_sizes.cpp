#include "least_squares/linear/row_sizes.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

namespace thalweg::detail {
namespace {

/// The exponents of the entries of [A b] that are not zero, as they were before centring.
class Exponents {
public:
  explicit Exponents(const DenseSystem& system) : starts_{0} {
    const HostMatrix& matrix = system.matrix;
    for (Index j = 0; j <= matrix.columns(); ++j) {
      const bool is_b = j == matrix.columns();
      const std::span<const double> column = is_b ? system.b : matrix.column(j);
      const double offset = is_b || system.anchor < 0 ? 0 : system.offsets[j];
      for (Index i = 0; i < matrix.rows(); ++i) {
        const double entry = column[i] + (offset != 0 ? offset * matrix(i, system.anchor) : 0);
        if (entry != 0) {
          entries_.push_back({static_cast<int>(i), std::ilogb(entry)});
        }
      }
      starts_.push_back(std::ssize(entries_));
    }
  }

  /// Calls visit(i, j, exponent) for each entry.
  template <class Visit>
  void for_each(const Visit& visit) const {
    for (Index j = 0; j + 1 < std::ssize(starts_); ++j) {
      for (Index k = starts_[j]; k < starts_[j + 1]; ++k) {
        visit(entries_[k].row, j, entries_[k].exponent);
      }
    }
  }

private:
  struct Entry {
    int row;
    int exponent;
  };

  std::vector<Entry> entries_;
  std::vector<Index> starts_;
};

/// Replaces the exponents of the rows' scales, or else the columns', by the best ones for the other
/// side's. Returns the largest change.
double relax(const Exponents& exponents, bool of_rows, const std::vector<double>& other,
             std::vector<double>& own) {
  std::vector<double> sums(own.size());
  std::vector<double> counts(own.size());
  exponents.for_each([&](Index i, Index j, int exponent) {
    sums[of_rows ? i : j] += exponent - other[of_rows ? j : i];
    ++counts[of_rows ? i : j];
  });
  double largest = 0;
  for (std::size_t k = 0; k < own.size(); ++k) {
    const double mean = sums[k] / std::max(counts[k], 1.0);
    largest = std::max(largest, std::abs(mean - own[k]));
    own[k] = mean;
  }
  return largest;
}

}  // namespace

std::vector<double> row_sizes(const DenseSystem& system) {
  // A matrix with no zeros needs one sweep, and a sparse one more as its graph gets longer.
  constexpr int most_sweeps = 200;
  constexpr double settled_change = 0.05;
  // Lighter rows are taken to have this size, so that dividing by it cannot overflow.
  constexpr double least_exponent = -400;

  const Exponents exponents(system);
  std::vector<double> rows(system.matrix.rows());
  std::vector<double> columns(system.matrix.columns() + 1);
  for (int sweep = 0; sweep < most_sweeps; ++sweep) {
    relax(exponents, false, rows, columns);
    if (relax(exponents, true, columns, rows) <= settled_change) {
      break;
    }
  }

  std::ranges::fill(rows, -std::numeric_limits<double>::infinity());
  exponents.for_each(
      [&](Index i, Index j, int exponent) { rows[i] = std::max(rows[i], exponent - columns[j]); });
  const double top = rows.empty() ? 0 : std::ranges::max(rows);
  for (double& row : rows) {
    row = std::isfinite(row) ? std::exp2(std::round(std::max(row - top, least_exponent))) : 0;
  }
  return rows;
}

}  // namespace thalweg::detail
