// The set-up passes that belong to no one preconditioner.
#pragma once

#include <bit>
#include <cmath>
#include <cstdint>
#include <type_traits>

#include "base/mix_bits.hpp"
#include "common/contract.hpp"
#include "matrix/csr_matrix.hpp"

namespace thalweg::detail {

/// The label of an item that belongs to no group.
inline constexpr std::int32_t no_label = -1;

/// Rounds to 24 significant bits. Back ends add in different orders, so sums that are equal in
/// exact arithmetic are rounded like this before a choice is made between them.
THALWEG_HOST_DEVICE inline double rounded_for_ties(double number) {
  constexpr std::uint64_t unit = std::uint64_t{1} << 29U;
  return std::bit_cast<double>((std::bit_cast<std::uint64_t>(number) + unit / 2) & ~(unit - 1));
}

/// Puts a rank's items in the order of their global numbers, so that ties are broken as in a single
/// process. The ghosts follow the `own` items, and the first `earlier` of them are from earlier
/// ranks.
struct GlobalOrder {
  std::int32_t own = 0;
  std::int32_t earlier = 0;

  THALWEG_HOST_DEVICE std::int32_t place_of(std::int32_t item) const {
    return item < own ? item + earlier : item - (item < own + earlier ? own : 0);
  }
};

/// Calls body(width). On the host the widths of elasticity are constants, so that loops unroll.
template <class Body>
THALWEG_HOST_DEVICE void with_width(int width, const Body& body) {
#ifndef __CUDA_ARCH__
  if (width == 3) {
    body(std::integral_constant<int, 3>());
    return;
  }
  if (width == 6) {
    body(std::integral_constant<int, 6>());
    return;
  }
#endif
  body(width);
}

/// Calls visit(position) for each entry of a row, and returns the one on the diagonal, or 0.
template <class Visit>
THALWEG_HOST_DEVICE double scan_row(const CsrView& matrix, Index i, const Visit& visit) {
  const Range row = matrix.row(i);
  // Choosing between integers takes no branch, which a processor would mispredict in each row.
  Index found = -1;
  for (Index k = row.first; k < row.end; ++k) {
    found = matrix.indices[k] == i ? k : found;
    visit(k);
  }
  return found >= 0 ? matrix.values[found] : 0;
}

/// Sets the reciprocals of the diagonal, with 0 for an entry that is not above its floor. Returns
/// the row's Gershgorin bound on the eigenvalues of D^-1 A.
struct InvertDiagonal {
  CsrView matrix;
  /// Null stands for zeros.
  const double* floors;
  double* inverse_diagonal;

  THALWEG_HOST_DEVICE double operator()(Index i) const {
    double total = 0;
    const double diagonal =
        scan_row(matrix, i, [&](Index k) { total += std::fabs(matrix.values[k]); });
    const double inverse = diagonal > (floors != nullptr ? floors[i] : 0) ? 1 / diagonal : 0;
    inverse_diagonal[i] = inverse;
    return total * inverse;
  }
};

/// Returns a row's Gershgorin bound for the matrix scaled to a unit diagonal, which has the same
/// eigenvalues as D^-1 A. This bound does not depend on the units of the unknowns.
struct BoundScaledRow {
  CsrView matrix;
  const double* scale;

  THALWEG_HOST_DEVICE double operator()(Index i) const {
    const Range row = matrix.row(i);
    double total = 0;
    for (Index k = row.first; k < row.end; ++k) {
      total += std::fabs(matrix.values[k]) * scale[matrix.indices[k]];
    }
    return scale[i] * total;
  }
};

/// Counts the rows that InvertDiagonal has found below a positive floor.
struct CountRowsLeftOut {
  const double* floors;
  const double* inverse_diagonal;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    return {floors[i] > 0 && inverse_diagonal[i] == 0 ? 1.0 : 0.0};
  }
};

/// Sets the reciprocals of the rows' 1-norms, with 0 for a row that has been left out.
struct InvertRowNorms {
  CsrView matrix;
  const double* inverse_diagonal;
  double* inverse_norms;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const Range row = matrix.row(i);
    double total = 0;
    for (Index k = row.first; k < row.end; ++k) {
      total += std::fabs(matrix.values[k]);
    }
    inverse_norms[i] = inverse_diagonal[i] > 0 ? 1 / total : 0;
  }
};

struct TakeSquareRoots {
  const double* source;
  double* target;

  THALWEG_HOST_DEVICE void operator()(Index i) const { target[i] = std::sqrt(source[i]); }
};

struct CountFlags {
  const std::uint8_t* flags;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const { return {flags[i] != 0 ? 1.0 : 0.0}; }
};

/// Returns a hash of a sorted row's pattern left of the diagonal and at the ghosts, in four parts
/// of 16 bits. Their totals are exact, and together are a fingerprint of the whole pattern.
struct HashPattern {
  CsrView matrix;
  /// The global number of the first row.
  Index first = 0;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    const Range row = matrix.row(i);
    RowHash hash(first + i);
    for (Index k = row.end - 1; k >= row.first && matrix.indices[k] >= matrix.rows; --k) {
      hash.add(matrix.indices[k]);
    }
    for (Index k = row.first; k < row.end && matrix.indices[k] != i; ++k) {
      hash.add(matrix.indices[k]);
    }
    const auto part = [bits = hash.bits()](unsigned shift) {
      return static_cast<double>(static_cast<std::int32_t>(bits >> shift & 0xffffU));
    };
    return {part(0), part(16), part(32), part(48)};
  }
};

/// Writes a matrix with a 1 in the column of each item's label.
struct WriteLabels {
  const std::int32_t* labels;

  template <class Worker>
  THALWEG_HOST_DEVICE void operator()(Index i, Worker& worker) const {
    if (labels[i] != no_label) {
      worker.write(labels[i], 1);
    }
  }
};

/// Marks the items that lead a group, which are their own leaders.
struct MarkLeaders {
  const std::int32_t* leaders;
  Index* marks;

  THALWEG_HOST_DEVICE void operator()(Index i) const { marks[i] = leaders[i] == i ? 1 : 0; }
};

/// Replaces each item's leader by that leader's number. The ghosts, which follow the `items`, get
/// the numbers after the `groups`.
struct NumberByLeader {
  const Index* numbers;
  Index items;
  Index groups;
  std::int32_t* labels;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const std::int32_t leader = labels[i];
    if (leader != no_label) {
      labels[i] =
          static_cast<std::int32_t>(leader < items ? numbers[leader] : groups + (leader - items));
    }
  }
};

/// Sets target[i] = second[first[i]].
struct ComposeLabels {
  const std::int32_t* first;
  const std::int32_t* second;
  std::int32_t* target;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    target[i] = first[i] == no_label ? no_label : second[first[i]];
  }
};

}  // namespace thalweg::detail
