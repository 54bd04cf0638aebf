// The Cholesky factor L of a small matrix with a unit diagonal, grown a row at a time.
#pragma once

#include <cmath>

#include "thalweg/host_device.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail {

class BorderedCholesky {
public:
  /// `items` must have room for items_for(the most rows).
  THALWEG_HOST_DEVICE explicit BorderedCholesky(double* items) : rows_(items) {}

  THALWEG_HOST_DEVICE static Index items_for(Index rows) { return rows * (rows + 1) / 2; }
  THALWEG_HOST_DEVICE Index size() const { return size_; }

  /// Returns where the caller is to put the entries that couple a new row to those before it.
  THALWEG_HOST_DEVICE double* next_row() { return rows_ + items_for(size_); }

  /// Turns next_row() into a row of L. Returns what is left of its diagonal entry, which is
  /// positive if the matrix is positive definite.
  THALWEG_HOST_DEVICE double eliminate() {
    double* const own = next_row();
    for (Index k = 0; k < size_; ++k) {
      const double* const row = rows_ + items_for(k);
      own[k] = (own[k] - dot(row, own, k)) * row[k];
    }
    return 1 - dot(own, own, size_);
  }

  /// Adds next_row() to L, with the pivot that eliminate() gave.
  THALWEG_HOST_DEVICE void accept(double pivot) {
    next_row()[size_] = 1 / std::sqrt(pivot);
    ++size_;
  }

  /// Replaces y by inverse(L') y.
  THALWEG_HOST_DEVICE void back_substitute(double* y) const {
    for (Index k = size_ - 1; k >= 0; --k) {
      const double* const row = rows_ + items_for(k);
      const double item = y[k] *= row[k];
      for (Index j = 0; j < k; ++j) {
        y[j] -= item * row[j];
      }
    }
  }

  THALWEG_HOST_DEVICE static double dot(const double* a, const double* b, Index count) {
    double even = 0;
    double odd = 0;
    for (Index k = 1; k < count; k += 2) {
      even += a[k - 1] * b[k - 1];
      odd += a[k] * b[k];
    }
    return even + odd + (count % 2 == 1 ? a[count - 1] * b[count - 1] : 0);
  }

private:
  /// The rows of L are packed, with the reciprocals on the diagonal.
  double* rows_;
  Index size_ = 0;
};

}  // namespace thalweg::detail
