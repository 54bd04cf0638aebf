// The tentative prolongation T, and the smoothed prolongation P = (I - w D^-1 A) T (Vanek, Mandel
// and Brezina, 1996).
#pragma once

#include <algorithm>

#include "common/setup/strength_passes.hpp"

namespace thalweg::detail {

/// Limits the other aggregates that a node may interpolate from: their number, and the share of the
/// node's couplings that each must hold. That bounds the next level's entries by a multiple of this
/// one's.
struct Truncation {
  static constexpr int limit = 8;

  int most_others;
  double least_share;
};

/// Writes P for one unknown at a node and the constant vector. The entries that truncation drops
/// are lumped into that of the node's own aggregate, so that the constant is prolonged as if none
/// were left out. For larger nodes, the pattern of the result is that of P's blocks.
struct SmoothScalarRows {
  CsrView couplings;
  NodeStrength strength;
  const std::int32_t* aggregate_of;
  GlobalOrder order;
  /// w is this weight divided by the largest eigenvalue of D^-1 A.
  double weight;
  double largest_eigenvalue;
  Truncation truncation;

  struct Other {
    std::int32_t aggregate;
    double weight;

    THALWEG_HOST_DEVICE bool outranks(const Other& rival, GlobalOrder ties) const {
      const double own = rounded_for_ties(weight);
      const double theirs = rounded_for_ties(rival.weight);
      return own > theirs ||
             (own == theirs && ties.place_of(aggregate) < ties.place_of(rival.aggregate));
    }
  };

  /// The sums of a row whose filtered couplings have been lumped into its diagonal.
  struct RowSums {
    double diagonal;
    /// The sizes of the negative couplings add up to this.
    double negatives;
    /// Those of all couplings add up to this.
    double sizes;
    /// This is the diagonal plus the couplings to nodes that are in an aggregate.
    double aggregated;
  };

  /// Adds the couplings to other aggregates to `sums`, negated.
  template <bool IsFiltered, class Sums>
  THALWEG_HOST_DEVICE RowSums add_couplings(Index i, Sums& sums) const {
    const std::int32_t own = aggregate_of[i];
    const double least = IsFiltered ? strength.threshold[i] : 0;
    double lumped = 0;
    double sum = 0;
    double sizes = 0;
    double left_out = 0;
    const double diagonal = scan_row(couplings, i, [&](Index k) {
      const std::int32_t aggregate = aggregate_of[couplings.indices[k]];
      double value = couplings.values[k];
      const int is_kept = !IsFiltered || -value >= least ? 1 : 0;
      if constexpr (IsFiltered) {
        const double kept = value * static_cast<double>(is_kept);
        lumped += value - kept;
        value = kept;
      }
      sum += value;
      sizes += std::fabs(value);
      if (aggregate == no_label) {
        left_out += value;
      } else {
        sums.add_if((aggregate != own) & is_kept, aggregate, -value);
      }
    });
    const double negatives = (sizes - sum) / 2;
    const double aggregated = lumped + sum - left_out;
    if constexpr (IsFiltered) {
      const double raised = std::max(lumped, negatives);
      return {raised, negatives, sizes, aggregated + (raised - lumped)};
    }
    return {diagonal, negatives, sizes - diagonal, aggregated};
  }

  template <class Worker>
  THALWEG_HOST_DEVICE void operator()(Index i, Worker& worker) const {
    const std::int32_t own = aggregate_of[i];
    if (own == no_label) {
      return;
    }
    const bool is_filtered = strength.is_filtered[i] != 0;
    const RowSums row =
        is_filtered ? add_couplings<true>(i, worker.sums) : add_couplings<false>(i, worker.sums);

    Other others[Truncation::limit + 1];
    int count = 0;
    const double least_weight = truncation.least_share * row.negatives;
    worker.sums.drain([&](Index aggregate, double sum) {
      others[count] = {static_cast<std::int32_t>(aggregate), sum};
      count += sum > least_weight ? 1 : 0;
      if (count > std::max(truncation.most_others, 0)) {
        drop_weakest(others, count--);
      }
    });

    const double diagonal = row.diagonal;
    // The row's own Gershgorin bound may be far below an eigenvalue that other rows have caused.
    const double divisor =
        std::min(largest_eigenvalue * diagonal, diagonal + std::max(diagonal, row.sizes));
    const double step = diagonal > 0 ? weight / divisor : 0;
    double rest = 1 - step * row.aggregated;
    for (int k = 0; k < count; ++k) {
      worker.write(others[k].aggregate, step * others[k].weight);
      rest -= step * others[k].weight;
    }
    worker.write(own, rest);
  }

  THALWEG_HOST_DEVICE void drop_weakest(Other* others, int count) const {
    int weakest = 0;
    for (int k = 1; k < count; ++k) {
      weakest = others[weakest].outranks(others[k], order) ? k : weakest;
    }
    others[weakest] = others[count - 1];
  }
};

/// The QR factorisation B = T C of the near-null space B, aggregate by aggregate. All three are
/// stored by rows of `width` items.
struct TentativeView {
  int width;
  const double* near_null_space;
  /// Each row holds the entries of T in its own aggregate's columns, which are orthonormal. A
  /// column that would depend on those before it is zero.
  double* entries;
  /// The near-null space of the next level. Each aggregate's square of it is upper triangular, with
  /// zero rows that match the zero columns.
  double* coarse;
};

/// Factorises an aggregate's rows by modified Gram-Schmidt.
struct FactorNearNullSpace {
  /// A row for each aggregate, which lists its unknowns.
  CsrView members;
  TentativeView tentative;

  THALWEG_HOST_DEVICE void operator()(Index aggregate) const {
    // A column is rounding if its squared norm is, or falls, below this share of the longest's.
    constexpr double dependent_square = 1e-14;
    const Index width = tentative.width;
    const Range own = members.row(aggregate);
    double* const items = tentative.entries;
    double* const square = tentative.coarse + aggregate * width * width;
    const auto for_each_row = [&](const auto& visit) {
      for (Index m = own.first; m < own.end; ++m) {
        visit(members.indices[m] * width);
      }
    };
    const auto product = [&](Index a, Index b) {
      double sum = 0;
      for_each_row([&](Index at) { sum += items[at + a] * items[at + b]; });
      return sum;
    };
    double longest = 0;
    for (Index c = 0; c < width; ++c) {
      for_each_row([&](Index at) { items[at + c] = tentative.near_null_space[at + c]; });
      longest = std::max(longest, product(c, c));
    }
    for (Index c = 0; c < width; ++c) {
      for (Index earlier = 0; earlier < c; ++earlier) {
        const double multiple = product(earlier, c);
        square[earlier * width + c] = multiple;
        square[c * width + earlier] = 0;
        for_each_row([&](Index at) { items[at + c] -= multiple * items[at + earlier]; });
      }
      const double rest = product(c, c);
      const double length = rest > dependent_square * longest ? std::sqrt(rest) : 0;
      const double inverse = length > 0 ? 1 / length : 0;
      square[c * width + c] = length;
      for_each_row([&](Index at) { items[at + c] *= inverse; });
    }
  }
};

/// Writes P for a general near-null space. Each row has all `width` columns of every aggregate in
/// its node's pattern. What falls outside the pattern is lumped into its own aggregate's columns,
/// so that the near-null space is prolonged as if nothing were left out.
struct SmoothBlockRows {
  CsrView matrix;
  const double* inverse_diagonal;
  double weight;
  /// A row for each node, which lists the aggregates that it interpolates from.
  CsrView pattern;
  const std::int32_t* node_of;
  /// The aggregate of each unknown.
  const std::int32_t* aggregate_of;
  TentativeView tentative;

  /// Returns the doubles of scratch memory that a row needs.
  static Index scratch_for(int width) { return Index{Truncation::limit + 2} * width; }

  template <class Worker>
  THALWEG_HOST_DEVICE void operator()(Index i, Worker& worker) const {
    const Index own = aggregate_of[i];
    if (own == no_label) {
      return;
    }
    const Index width = tentative.width;
    const Range blocks = pattern.row(node_of[i]);
    const std::int32_t* const aggregates = pattern.indices + blocks.first;
    double* const sums = worker.scratch;
    with_width(tentative.width,
               [&](auto known) { multiply_row(i, aggregates, blocks.size(), known, sums); });

    // Forward substitution finds the row that the own square of C takes to what was left out.
    double* const left_out = sums + blocks.size() * width;
    for (Index c = 0; c < width; ++c) {
      const double* const square_row = tentative.coarse + (own * width + c) * width;
      left_out[c] = square_row[c] > 0 ? left_out[c] / square_row[c] : 0;
      for (Index later = c + 1; later < width; ++later) {
        left_out[later] -= left_out[c] * square_row[later];
      }
    }
    const double step = weight * inverse_diagonal[i];
    for (Index slot = 0; slot < blocks.size(); ++slot) {
      for (Index c = 0; c < width; ++c) {
        const double sum = sums[slot * width + c];
        worker.write(aggregates[slot] * width + c,
                     aggregates[slot] == own
                         ? tentative.entries[i * width + c] - step * (sum + left_out[c])
                         : -step * sum);
      }
    }
  }

  /// Puts row i of A T in a slot for each of `count` aggregates. A last slot gets the part in other
  /// aggregates, times C.
  template <class Width>
  THALWEG_HOST_DEVICE void multiply_row(Index i, const std::int32_t* aggregates, Index count,
                                        Width width, double* sums) const {
    for (Index k = 0; k < (count + 1) * width; ++k) {
      sums[k] = 0;
    }
    const Range row = matrix.row(i);
    for (Index k = row.first; k < row.end;) {
      const std::int32_t aggregate = aggregate_of[matrix.indices[k]];
      Index slot = count;
      for (Index s = 0; s < count; ++s) {
        slot = aggregates[s] == aggregate ? s : slot;
      }
      double* __restrict const target = sums + slot * width;
      const double* const source = slot == count ? tentative.near_null_space : tentative.entries;
      // The unknowns of a node often follow each other, and then share the search for their slot.
      const std::int32_t node = node_of[matrix.indices[k]];
      do {
        const double value = aggregate != no_label ? matrix.values[k] : 0;
        const double* const items = source + Index{matrix.indices[k]} * width;
        for (int c = 0; c < width; ++c) {
          target[c] += value * items[c];
        }
        ++k;
      } while (k < row.end && node_of[matrix.indices[k]] == node);
    }
  }
};

/// Sets the floor of each coarse diagonal entry: a share of what that entry would be, had nothing
/// cancelled in P'AP. An entry below it is rounding.
struct FindDiagonalFloors {
  CsrView restriction;
  const double* inverse_diagonal;
  double share;
  double* floors;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const Range row = restriction.row(i);
    double magnitude = 0;
    for (Index k = row.first; k < row.end; ++k) {
      const double inverse = inverse_diagonal[restriction.indices[k]];
      magnitude += inverse > 0 ? restriction.values[k] * restriction.values[k] / inverse : 0;
    }
    floors[i] = share * magnitude;
  }
};

}  // namespace thalweg::detail
