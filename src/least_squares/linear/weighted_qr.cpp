#include "least_squares/linear/weighted_qr.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include "base/mix_bits.hpp"
#include "least_squares/linear/row_sizes.hpp"

namespace thalweg::detail {
namespace {

/// Columns at a larger angle than this, and rows within its reciprocal of each other, cost QR so
/// few digits that iterative refinement wins them all back.
constexpr double safe_sine = 1e-4;
/// The same holds for a block of light rows, while the items of b are within this factor.
constexpr double safe_spread_of_b = 1e10;

template <class Item>
std::vector<Item> picked(std::span<const Item> all, std::span<const Index> places) {
  std::vector<Item> items(all.empty() ? 0 : places.size());
  for (std::size_t k = 0; k < items.size(); ++k) {
    items[k] = all[places[k]];
  }
  return items;
}

/// The inverse of picked(), with zeros elsewhere.
std::vector<double> placed(std::span<const double> items, std::span<const Index> places,
                           Index size) {
  std::vector<double> all(size);
  for (std::size_t k = 0; k < items.size(); ++k) {
    all[places[k]] = items[k];
  }
  return all;
}

/// Returns the ratio of the largest magnitude to the least that is not zero.
double spread_of(std::span<const double> items) {
  double largest = 0;
  double least = std::numeric_limits<double>::infinity();
  for (const double item : items) {
    largest = std::max(largest, std::abs(item));
    least = item != 0 ? std::min(least, std::abs(item)) : least;
  }
  return largest / least;
}

std::vector<double> norms_of(const HostMatrix& matrix) {
  std::vector<double> norms(matrix.columns());
  for (Index j = 0; j < matrix.columns(); ++j) {
    norms[j] = norm_of(matrix.column(j));
  }
  return norms;
}

/// Factorises the system's matrix, or one with other row scales, whose columns have these norms.
DenseLeastSquares find_structure(const DenseSystem& system, HostMatrix matrix,
                                 std::vector<double> sizes) {
  const double threshold = rank_threshold(matrix, system.precision);
  if (system.anchor >= 0) {
    // A column is scaled so that the rounding of its offset is no more than the threshold.
    const double per_offset =
        roundings_of_data * system.precision / threshold * sizes[system.anchor];
    for (std::size_t j = 0; j < sizes.size(); ++j) {
      sizes[j] = std::max(sizes[j], per_offset * std::abs(system.offsets[j]));
    }
    // This makes the anchor the first pivot, so that it is always basic.
    sizes[system.anchor] /= 2;
  }
  return {std::move(matrix), sizes, threshold};
}

}  // namespace

DenseSystem DenseSystem::with_columns(std::span<const Index> columns) const {
  DenseSystem part{HostMatrix(matrix.rows(), std::ssize(columns)), b, precision, -1,
                   picked<double>(offsets, columns)};
  for (Index k = 0; k < std::ssize(columns); ++k) {
    std::ranges::copy(matrix.column(columns[k]), part.matrix.column(k).begin());
    part.anchor = columns[k] == anchor ? k : part.anchor;
  }
  return part;
}

WeightedQr::WeightedQr(const DenseSystem& system, bool may_equilibrate)
    : system_(system),
      norms_(norms_of(system.matrix)),
      structure_(find_structure(system, system.matrix, norms_)),
      basic_(structure_.basic_columns()),
      order_(system.matrix.rows()) {
  std::iota(order_.begin(), order_.end(), 0);
  const bool is_deficient =
      structure_.rank() < std::min(system.matrix.rows(), system.matrix.columns());
  if (may_equilibrate && (is_deficient || structure_.least_sine() < safe_sine ||
                          spread_of(system.b) > safe_spread_of_b)) {
    try_equilibrated_rows();
  }
}

void WeightedQr::try_equilibrated_rows() {
  const std::vector<double> sizes = row_sizes(system_);
  // Float and large offsets leave so few digits that even mildly uneven rows can decide the rank.
  constexpr double mild_spread = 8;
  const bool are_mild = spread_of(sizes) * safe_sine < 1;
  const bool has_few_digits =
      system_.precision > std::numeric_limits<double>::epsilon() || norm_of(system_.offsets) != 0;
  if (are_mild && (!has_few_digits || spread_of(sizes) <= mild_spread)) {
    return;
  }
  HostMatrix even = system_.matrix;
  for (Index j = 0; j < even.columns(); ++j) {
    std::ranges::transform(even.column(j), sizes, even.column(j).begin(),
                           [](double entry, double size) { return size > 0 ? entry / size : 0; });
  }
  std::vector<double> norms = norms_of(even);
  DenseLeastSquares structure = find_structure(system_, std::move(even), norms);
  // Enlarging a light row enlarges any absolute errors in it, so a higher rank must be plain. A
  // poor choice of scales may also make a matrix worse than it was.
  const double needed = structure.rank() > structure_.rank()
                            ? std::sqrt(system_.precision)
                            : std::min(safe_sine, structure_.least_sine());
  if (structure.rank() < structure_.rank() + (are_mild ? 1 : 0) ||
      structure.least_sine() < needed) {
    has_refused_rank_ = structure.rank() > structure_.rank();
    return;
  }
  structure_ = std::move(structure);
  norms_ = std::move(norms);
  basic_ = structure_.basic_columns();
  std::ranges::sort(order_, {}, [&](Index i) { return std::pair(-sizes[i], i); });
  sorted_ = factorize_sorted(0);
}

bool WeightedQr::has_doubtful_rank() const {
  // Only a centred column can be dropped at such an angle to the others.
  constexpr double largest_rounding_sine = 0.01;
  return has_refused_rank_ || structure_.largest_dropped_sine() > largest_rounding_sine;
}

DenseLeastSquares WeightedQr::factorize_sorted(double noise) const {
  const Index rows = system_.matrix.rows();
  HostMatrix sorted(rows, std::ssize(basic_));
  for (Index k = 0; k < sorted.columns(); ++k) {
    for (Index i = 0; i < rows; ++i) {
      const double entry = system_.matrix(order_[i], basic_[k]);
      sorted(i, k) = entry + entry * noise * (2 * uniform_from(k * rows + i) - 1);
    }
  }
  return {std::move(sorted), picked<double>(norms_, basic_), 0};
}

BasicSolution WeightedQr::solve_sorted(DenseLeastSquares& sorted, std::span<const double> b,
                                       std::span<const double> slopes) const {
  const BasicSolution found = sorted.solve_basic(picked(b, order_), picked(slopes, basic_));
  return {placed(found.x, basic_, system_.matrix.columns()),
          placed(found.residual, order_, std::ssize(b))};
}

BasicSolution WeightedQr::solve_basic(std::span<const double> b, std::span<const double> slopes) {
  return sorted_ ? solve_sorted(*sorted_, b, slopes) : structure_.solve_basic(b, slopes);
}

double WeightedQr::standard_error_of(std::span<const double> c, double sigma) {
  return sorted_ ? sorted_->standard_error_of(picked(c, basic_), sigma)
                 : structure_.standard_error_of(c, sigma);
}

std::vector<double> WeightedQr::standard_errors(double sigma) {
  return sorted_ ? placed(sorted_->standard_errors(sigma), basic_, system_.matrix.columns())
                 : structure_.standard_errors(sigma);
}

double WeightedQr::sensitivity(std::span<const double> slopes) {
  // The error is at most about epsilon / sine^2.
  constexpr double harmless_sine = 1e-5;
  if (!is_stiff() && structure_.least_sine() > harmless_sine) {
    return 0;
  }
  DenseLeastSquares changed = factorize_sorted(2 * std::numeric_limits<double>::epsilon());
  std::vector<double> x = solve_basic(system_.b, slopes).x;
  std::vector<double> change = solve_sorted(changed, system_.b, slopes).x;
  for (std::size_t j = 0; j < x.size(); ++j) {
    change[j] = (change[j] - x[j]) * norms_[j];
    x[j] *= norms_[j];
  }
  const double size = norm_of(change);
  return size == 0 ? 0 : size / norm_of(x);
}

}  // namespace thalweg::detail
