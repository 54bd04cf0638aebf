// The passes over boundary rows, which are the rows that couple to other ranks. A ghost is an item
// of x that another rank owns.
#pragma once

#include <cstdint>

#include "base/compensated.hpp"
#include "common/fused_cg_step.hpp"

namespace thalweg::detail {

/// Some entries of the boundary rows, in CSR form.
template <class T>
struct BoundaryEntries {
  const Index* offsets;
  const std::int32_t* columns;
  const T* values;
  /// The vector that the columns index: the rank's own x, or the ghosts.
  const T* items;

  THALWEG_HOST_DEVICE T sum_row(Index k) const {
    T sum = 0;
    for (Index at = offsets[k]; at < offsets[k + 1]; ++at) {
      sum += values[at] * items[columns[at]];
    }
    return sum;
  }
};

/// The numbers of the boundary rows, and their entries in the ghosts' columns.
template <class T>
struct BoundaryRows {
  const std::int32_t* rows;
  BoundaryEntries<T> ghosts;
};

struct MarkRows {
  const std::int32_t* rows;
  std::uint8_t* marks;

  THALWEG_HOST_DEVICE void operator()(Index k) const { marks[rows[k]] = 1; }
};

/// Forms the items that the halo exchange sends.
template <class T>
struct PackSums {
  BoundaryEntries<T> outgoing;
  T* packed;

  THALWEG_HOST_DEVICE void operator()(Index k) const { packed[k] = outgoing.sum_row(k); }
};

/// Applies an update for a block that has no entries.
template <class T>
struct UpdateByZero {
  RowUpdate update;
  const T* x;

  THALWEG_HOST_DEVICE void operator()(Index i) const { update.store(x, i, i, T{0}); }
};

/// Completes an update that was applied to the product with the diagonal block.
template <class T>
struct UpdateByGhostTerms {
  BoundaryRows<T> boundary;
  RowUpdate update;

  THALWEG_HOST_DEVICE void operator()(Index k) const {
    update.add_terms(boundary.rows[k], boundary.ghosts.sum_row(k));
  }
};

/// Adds the ghosts' terms to y = A x, and returns what they add to x'y.
template <class T>
struct AddGhostTerms {
  BoundaryRows<T> boundary;
  const T* x;
  T* y;

  THALWEG_HOST_DEVICE Sums<1> operator()(Index k) const {
    const Index i = boundary.rows[k];
    const T sum = boundary.ghosts.sum_row(k);
    y[i] += sum;
    return {static_cast<double>(x[i]) * sum};
  }
};

/// Adds the ghosts' terms to m = |b| + |A| |x|.
template <class T>
struct AddGhostMagnitudes {
  BoundaryRows<T> boundary;
  T* m;

  THALWEG_HOST_DEVICE void operator()(Index k) const {
    const BoundaryEntries<T>& ghosts = boundary.ghosts;
    for (Index at = ghosts.offsets[k]; at < ghosts.offsets[k + 1]; ++at) {
      m[boundary.rows[k]] += std::fabs(ghosts.values[at] * ghosts.items[ghosts.columns[at]]);
    }
  }
};

/// Adds a total to *dot, or stores it there unless `is_set`. A null `dot` is ignored.
struct AddToDot {
  double* dot;
  bool is_set;

  THALWEG_HOST_DEVICE void operator()(const Sums<1>& total) const {
    if (dot != nullptr) {
      *dot = (is_set ? *dot : 0) + total.value[0];
    }
  }
};

/// Recomputes the boundary rows of r = b - A x in one compensated sum. Rounding the local and the
/// ghost part separately would hide a small residual.
template <class T>
struct BoundaryResidual {
  BoundaryRows<T> boundary;
  BoundaryEntries<T> inside;
  const T* b;
  T* r;

  THALWEG_HOST_DEVICE void operator()(Index k) const {
    double high = 0;
    double low = 0;
    const auto add = [&](const BoundaryEntries<T>& part) {
      for (Index at = part.offsets[k]; at < part.offsets[k + 1]; ++at) {
        add_product_exactly(high, low, part.values[at], part.items[part.columns[at]]);
      }
    };
    add(inside);
    add(boundary.ghosts);
    const Index i = boundary.rows[k];
    r[i] = static_cast<T>(subtract_from(b[i], high, low));
  }
};

// The passes of a fused CG step over ranks.

/// Forms the items of the next p that the halo exchange sends.
template <class T>
struct PackNextDirection {
  FusedCgStep<T> step;
  const std::int32_t* sent;
  T* packed;

  THALWEG_HOST_DEVICE void load() { step.load(); }
  THALWEG_HOST_DEVICE void operator()(Index k) const { packed[k] = step.next_direction(sent[k]); }
};

/// Measures a product that has been left in w, by a block that has no fused step.
template <class T>
struct MeasureInterior {
  FusedCgStep<T> step;

  THALWEG_HOST_DEVICE auto operator()(Index i) const {
    return step.measure_interior(i, step.w[i], step.diagonal(i));
  }
};

template <class T>
struct MeasureBoundary {
  FusedCgStep<T> step;
  BoundaryRows<T> boundary;

  THALWEG_HOST_DEVICE auto operator()(Index k) const {
    const Index i = boundary.rows[k];
    auto terms = step.measure(i, step.w[i] + boundary.ghosts.sum_row(k), step.diagonal(i));
    // The two terms that do not need the product have been counted with the interior.
    terms.value[0] = terms.value[1] = 0;
    return terms;
  }
};

struct AddSums {
  double* target;

  template <int Count>
  THALWEG_HOST_DEVICE void operator()(const Sums<Count>& totals) const {
    for (int k = 0; k < Count; ++k) {
      target[k] += totals.value[k];
    }
  }
};

/// The scalar update, once the totals are those of all ranks.
template <class T>
struct FinishFusedStep {
  FusedCgStep<T> step;
  const double* totals;

  THALWEG_HOST_DEVICE void operator()(const Sums<1>& /*nothing*/) const {
    typename FusedCgStep<T>::Totals all{};
    for (int k = 0; k < all.count; ++k) {
      all.value[k] = totals[k];
    }
    step.finish(all);
  }
};

}  // namespace thalweg::detail
