// The symmetric tridiagonal matrix that Lanczos builds, and what it says of the spectrum.
#pragma once

#include <vector>

#include "thalweg/theory.hpp"

namespace thalweg::detail {

class Tridiagonal {
public:
  /// Adds a row, which `coupling` joins to the one before.
  void add(double diagonal, double coupling) { rows_.push_back({diagonal, coupling}); }
  Index size() const { return std::ssize(rows_); }

  /// Returns the least and the largest eigenvalue, to about seven digits.
  theory::Interval extremes() const;

  /// Bounds the share of the starting vector's squared norm that belongs to eigenvalues beyond
  /// `point`, which must lie outside extremes() (van Dorsselaer, Hochstenbach and van der Vorst,
  /// 2000). `next_coupling` is that of the row to come.
  double weight_beyond(double point, double next_coupling) const;

private:
  struct Row {
    double diagonal;
    double coupling;
  };

  std::vector<Row> rows_;
};

}  // namespace thalweg::detail
