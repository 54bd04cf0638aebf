#include "solve/structure/operator_rows.hpp"

#include <algorithm>
#include <cmath>

#include "base/mix_bits.hpp"
#include "solve/structure/graph_analysis.hpp"

namespace thalweg::detail {
namespace {

/// Returns about the norm of each row of the operator, scaled on both sides by the inverse square
/// roots of `diagonal`. A row that gives no normal number gets 0.
std::vector<double> sample_row_norms(Space& space, const LoadedMatrix& matrix,
                                     const std::vector<double>& diagonal, Index round) {
  // Chance makes one estimate in a million too small by a factor of 30.
  constexpr Index samples = 4;
  const Index size = space.size();
  std::vector<double> inputs(size);
  std::vector<double> norms(size);
  std::vector<double> items(size);
  Vector product = space.allocate();
  for (Index k = round * samples; k < (round + 1) * samples; ++k) {
    for (Index i = 0; i < size; ++i) {
      const double item = 2 * uniform_from(k * space.whole_size() + space.first_item() + i) - 1;
      inputs[i] = std::hypot(inputs[i], item);
      items[i] = item / std::sqrt(diagonal[i]);
    }
    matrix.apply(space.make(items), product);
    items = space.read(product);
    for (Index i = 0; i < size; ++i) {
      norms[i] = std::hypot(norms[i], items[i] / std::sqrt(diagonal[i]));
    }
  }
  for (Index i = 0; i < size; ++i) {
    norms[i] /= inputs[i];
    norms[i] = std::isnormal(space.rounded(norms[i] * diagonal[i])) ? norms[i] : 0;
  }
  return norms;
}

}  // namespace

Vector estimate_diagonal(Space& space, const LoadedMatrix& matrix) {
  // Each round halves the exponent of what is left of a scaling (Ruiz, 2001).
  constexpr Index most_rounds = 10;
  constexpr double settled_spread = 100;
  std::vector<double> diagonal(space.size(), 1);
  for (Index round = 0; round < most_rounds; ++round) {
    const std::vector<double> norms = sample_row_norms(space, matrix, diagonal, round);
    double largest = 0;
    double largest_inverse = 0;
    for (const double norm : norms) {
      largest = std::max(largest, norm);
      largest_inverse = norm > 0 ? std::max(largest_inverse, 1 / norm) : largest_inverse;
    }
    largest = space.largest_of(largest);
    if (largest == 0) {
      break;
    }
    // An empty row takes the size that gives its residual the least weight.
    std::ranges::transform(diagonal, norms, diagonal.begin(), [=](double entry, double norm) {
      return entry * (norm > 0 ? norm : largest);
    });
    if (largest * space.largest_of(largest_inverse) <
        (round == 0 ? least_contrast : settled_spread)) {
      break;
    }
  }
  // A rank without rows must have a diagonal too, or it would skip the others' collective calls.
  return diagonal.empty() ? space.allocate_bytes(space.item_bytes()) : space.make(diagonal);
}

BalancedRows find_balanced_rows(Space& space, const Vector& diagonal, const Vector& row_sums) {
  const std::vector<double> entries = space.read(diagonal);
  const std::vector<double> sums = space.read(row_sums);
  std::vector<Index> rows;
  double largest = 0;
  double largest_inverse = 0;
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (std::abs(sums[i]) <= balanced_share * entries[i]) {
      rows.push_back(static_cast<Index>(i));
      largest = std::max(largest, entries[i]);
      largest_inverse = std::max(largest_inverse, 1 / entries[i]);
    }
  }
  const bool are_most = 2 * space.total_of(static_cast<double>(rows.size())) >
                        static_cast<double>(space.whole_size());
  largest = space.largest_of(largest);
  return {std::move(rows), are_most, largest * space.largest_of(largest_inverse)};
}

}  // namespace thalweg::detail
