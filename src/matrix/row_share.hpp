// One rank's rows of a matrix that is too large for any one to hold.
#pragma once

#include <algorithm>

#include "base/range.hpp"
#include "base/scratch_vector.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// As it stands, all the rows.
struct RowShare {
  int part = 0;
  int parts = 1;
  /// Shares begin at multiples of this, so that none cuts through a node's unknowns.
  Index granule = 6;
  /// Whether a file that does not say so holds one triangle.
  bool is_mirrored = false;

  Range of(Index rows) const {
    const Index granules = (rows + granule - 1) / granule;
    return {std::min(granules * part / parts * granule, rows),
            std::min(granules * (part + 1) / parts * granule, rows)};
  }
};

/// Collects a file's entries in any order, but only those that a share needs.
class EntrySieve {
public:
  EntrySieve(const RowShare& share, Index row_count, bool is_mirrored)
      : own_(share.of(row_count)), is_mirrored_(is_mirrored || share.is_mirrored) {}

  void add(Index i, Index j, double value) {
    if (own_.contains(i) || (is_mirrored_ && own_.contains(j))) {
      rows.push_back(static_cast<std::int32_t>(i));
      columns.push_back(static_cast<std::int32_t>(j));
      values.push_back(value);
    }
  }

  /// With sorted rows, and the shape of the whole.
  Matrix<double> to_matrix(Index row_count, Index column_count, Triangle triangle) &&;

  cpu::ScratchVector<std::int32_t> rows;
  cpu::ScratchVector<std::int32_t> columns;
  cpu::ScratchVector<double> values;

private:
  Range own_;
  bool is_mirrored_;
};

/// These rows of a valid host matrix, whole, and with all the columns.
Matrix<double> rows_of(const Matrix<double>& matrix, Range rows);

}  // namespace thalweg::detail
