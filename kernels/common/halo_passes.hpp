// The passes over boundary rows, which are the rows that couple to other ranks. A ghost is an item
// of x that another rank owns.
#pragma once

#include <cstdint>

#include "base/compensated.hpp"
#include "common/contract.hpp"

namespace thalweg::detail {

/// Some entries of the boundary rows, in CSR form.
template <class T>
struct BoundaryEntries {
  const Index* offsets;
  const std::int32_t* columns;
  const T* values;
  /// The vector that the columns index: the rank's own x, or the ghosts.
  const T* items;
};

/// Gathers the items of x that the halo exchange sends.
template <class T>
struct PackItems {
  const std::int32_t* positions;
  const T* x;
  T* packed;

  THALWEG_HOST_DEVICE void operator()(Index k) const { packed[k] = x[positions[k]]; }
};

/// Adds the ghosts' terms to y = A x, and returns what they add to x'y.
template <class T>
struct AddGhostTerms {
  const std::int32_t* rows;
  BoundaryEntries<T> ghosts;
  const T* x;
  T* y;

  THALWEG_HOST_DEVICE Sums<1> operator()(Index k) const {
    T sum = 0;
    for (Index at = ghosts.offsets[k]; at < ghosts.offsets[k + 1]; ++at) {
      sum += ghosts.values[at] * ghosts.items[ghosts.columns[at]];
    }
    y[rows[k]] += sum;
    return {static_cast<double>(x[rows[k]]) * sum};
  }
};

/// Adds the ghosts' terms to m = |b| + |A| |x|.
template <class T>
struct AddGhostMagnitudes {
  const std::int32_t* rows;
  BoundaryEntries<T> ghosts;
  T* m;

  THALWEG_HOST_DEVICE void operator()(Index k) const {
    for (Index at = ghosts.offsets[k]; at < ghosts.offsets[k + 1]; ++at) {
      m[rows[k]] += std::fabs(ghosts.values[at] * ghosts.items[ghosts.columns[at]]);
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
  const std::int32_t* rows;
  BoundaryEntries<T> parts[2];
  const T* b;
  T* r;

  THALWEG_HOST_DEVICE void operator()(Index k) const {
    double high = 0;
    double low = 0;
    for (const BoundaryEntries<T>& part : parts) {
      for (Index at = part.offsets[k]; at < part.offsets[k + 1]; ++at) {
        add_product_exactly(high, low, part.values[at], part.items[part.columns[at]]);
      }
    }
    r[rows[k]] = static_cast<T>(subtract_from(b[rows[k]], high, low));
  }
};

}  // namespace thalweg::detail
