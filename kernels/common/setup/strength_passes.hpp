// Strength of connection: which couplings algebraically smooth error varies slowly along.
#pragma once

#include <algorithm>

#include "common/setup/matrix_passes.hpp"

namespace thalweg::detail {

/// The matrix and the nodes whose couplings are wanted.
struct NodeBlocks {
  CsrView matrix;
  /// A row for each node, which lists its unknowns.
  CsrView members;
  const std::int32_t* node_of;

  /// Adds term(i, j, a(i,j)) for each entry in a node's rows to the sum of the node of j.
  template <class Sums, class Term>
  THALWEG_HOST_DEVICE void add_terms(Index node, Sums& sums, const Term& term) const {
    const Range own = members.row(node);
    for (Index m = own.first; m < own.end; ++m) {
      const Index i = members.indices[m];
      const Range row = matrix.row(i);
      for (Index k = row.first; k < row.end;) {
        const std::int32_t other = node_of[matrix.indices[k]];
        double sum = 0;
        do {
          sum += term(i, Index{matrix.indices[k]}, matrix.values[k]);
          ++k;
        } while (k < row.end && node_of[matrix.indices[k]] == other);
        sums.add(other, sum);
      }
    }
  }
};

/// Writes the couplings between nodes for a near-null space B: entry (p, q) is the trace of
/// B_p' A_pq B_q, where the subscripts pick the rows of a node. As A B is nearly zero, so are the
/// row sums, whatever the units and signs of the unknowns. For elasticity and its translations the
/// result is a multiple of the mesh's Laplacian, with the same signs on stretched elements.
struct CoupleNodesByTrace {
  NodeBlocks blocks;
  const double* near_null_space;
  int width;

  template <class Worker>
  THALWEG_HOST_DEVICE void operator()(Index node, Worker& worker) const {
    with_width(width, [&](auto count) {
      blocks.add_terms(node, worker.sums, [&](Index i, Index j, double value) {
        double product = 0;
        for (int c = 0; c < count; ++c) {
          product += near_null_space[i * count + c] * near_null_space[j * count + c];
        }
        return value * product;
      });
    });
    worker.sums.drain([&](Index other, double sum) { worker.write(other, sum); });
  }
};

/// Writes the Frobenius norms of the blocks of the matrix scaled to a unit diagonal, negated off
/// the diagonal as in a Laplacian.
struct CoupleNodesByNorm {
  NodeBlocks blocks;
  const double* scale;

  template <class Worker>
  THALWEG_HOST_DEVICE void operator()(Index node, Worker& worker) const {
    blocks.add_terms(node, worker.sums, [&](Index i, Index j, double value) {
      const double scaled = scale[i] * value * scale[j];
      return scaled * scaled;
    });
    worker.sums.drain([&](Index other, double square) {
      worker.write(other, other == node ? std::sqrt(square) : -std::sqrt(square));
    });
  }
};

/// The constants of the strength measure, which precond/amg/tuning.hpp explains.
struct StrengthRule {
  double threshold;
  double dominated_share;
  double least_positive_share;
  double cancelling_factor;
  double most_cancelled_share;
  double least_cancelling;
};

/// What a node takes for a strong coupling.
struct NodeStrength {
  /// The least size of a strong negative coupling. It is infinite for a node that smoothing alone
  /// deals with.
  double* threshold;
  /// Whether the row's positive couplings have set the threshold. The couplings below it are then
  /// taken to cancel those, and are not interpolated along.
  std::uint8_t* is_filtered;
};

/// A negative coupling is measured against the row's strongest (Ruge and Stueben, 1987). A
/// stretched finite element also has positive couplings across its long side, and negative ones
/// beside them that cancel them on smooth error. Those stay at a quarter of the strongest however
/// long the element is, so a row's positive couplings raise its threshold.
struct MeasureStrength {
  CsrView couplings;
  /// A node with a 0 here has been left out. It may be null.
  const double* inverse_diagonal;
  StrengthRule rule;
  NodeStrength strength;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    double sizes = 0;
    double sum = 0;
    double strongest = 0;
    const double diagonal = scan_row(couplings, i, [&](Index k) {
      const double value = couplings.values[k];
      sizes += std::fabs(value);
      sum += value;
      strongest = std::max(strongest, -value);
    });
    const bool takes_part = diagonal > 0 && strongest > 0 &&
                            sizes - diagonal > rule.dominated_share * diagonal &&
                            (inverse_diagonal == nullptr || inverse_diagonal[i] > 0);
    const double negatives = (sizes - sum) / 2;
    const double positives = (sizes + sum) / 2 - diagonal;
    const double usual = rule.threshold * strongest;
    const double raised = takes_part && positives > rule.least_positive_share * negatives
                              ? raised_threshold(i, strongest, positives)
                              : 0;
    strength.threshold[i] = takes_part ? std::max(usual, raised) : HUGE_VAL;
    strength.is_filtered[i] = raised > usual ? 1 : 0;
  }

  /// Returns the size below which a row's negative couplings cancel its positive ones, or 0 if they
  /// do not.
  THALWEG_HOST_DEVICE double raised_threshold(Index i, double strongest, double positives) const {
    const Range row = couplings.row(i);
    double positive = 0;
    for (Index k = row.first; k < row.end; ++k) {
      positive = std::max(positive, couplings.indices[k] != i ? couplings.values[k] : 0.0);
    }
    const double size =
        std::min(rule.cancelling_factor * positive, rule.most_cancelled_share * strongest);
    double below = 0;
    for (Index k = row.first; k < row.end; ++k) {
      const double weight = -couplings.values[k];
      below += weight < size ? std::max(weight, 0.0) : 0;
    }
    return below > rule.least_cancelling * positives ? size : 0;
  }
};

}  // namespace thalweg::detail
