// The Cholesky factor L of a small matrix with a unit diagonal, grown a row at a time.
#pragma once

#include <cmath>
#include <vector>

#include "thalweg/views.hpp"

namespace thalweg::detail {

class BorderedCholesky {
public:
  Index size() const { return size_; }
  void clear() { size_ = 0; }

  /// Returns where the caller is to put the entries that couple a new row to those before it.
  double* next_row() {
    if (start(size_ + 1) > std::ssize(rows_)) {
      rows_.resize(2 * start(size_ + 1));
    }
    return rows_.data() + start(size_);
  }

  /// Turns next_row() into a row of L. Returns what is left of its diagonal entry, which is
  /// positive if the matrix is positive definite.
  double eliminate() {
    double* const own = next_row();
    for (Index k = 0; k < size_; ++k) {
      const double* const row = rows_.data() + start(k);
      own[k] = (own[k] - dot(row, own, k)) * row[k];
    }
    return 1 - dot(own, own, size_);
  }

  /// Adds next_row() to L, with the pivot that eliminate() gave.
  void accept(double pivot) {
    next_row()[size_] = 1 / std::sqrt(pivot);
    ++size_;
  }

  /// Replaces y by inverse(L') y.
  void back_substitute(double* y) const {
    for (Index k = size_ - 1; k >= 0; --k) {
      const double* const row = rows_.data() + start(k);
      const double item = y[k] *= row[k];
      for (Index j = 0; j < k; ++j) {
        y[j] -= item * row[j];
      }
    }
  }

  static double dot(const double* a, const double* b, Index count) {
    double even = 0;
    double odd = 0;
    for (Index k = 1; k < count; k += 2) {
      even += a[k - 1] * b[k - 1];
      odd += a[k] * b[k];
    }
    return even + odd + (count % 2 == 1 ? a[count - 1] * b[count - 1] : 0);
  }

private:
  static Index start(Index row) { return row * (row + 1) / 2; }

  /// The rows of L are packed, with the reciprocals on the diagonal.
  std::vector<double> rows_;
  Index size_ = 0;
};

}  // namespace thalweg::detail
