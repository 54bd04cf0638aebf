// One rank's rows of a matrix that is too large for any one to hold.
#pragma once

#include "base/range.hpp"
#include "base/scratch_vector.hpp"
#include "thalweg/ranks.hpp"

namespace thalweg::detail {

/// Collects a file's entries in any order, but only those that a share needs.
class EntrySieve {
public:
  EntrySieve(const RowShare& share, Index row_count, bool is_mirrored)
      : own_{share.first(row_count), share.end(row_count)}, is_mirrored_(is_mirrored) {}

  void reserve(Index entries);

  bool needs(Index i, Index j) const {
    return own_.contains(i) || (is_mirrored_ && own_.contains(j));
  }

  void add(Index i, Index j, double value) {
    if (needs(i, j)) {
      rows.push_back(static_cast<std::int32_t>(i));
      columns.push_back(static_cast<std::int32_t>(j));
      values.push_back(value);
    }
  }

  /// Returns the entries as a Csr with sorted rows, which has the shape of the whole matrix.
  Matrix<double> to_matrix(Index row_count, Index column_count, Triangle triangle) &&;
  /// Returns them as they came, in a Coo. Unlike a Csr, that takes no memory for the other rows.
  Matrix<double> to_coo(Index row_count, Index column_count, Triangle triangle) &&;

  cpu::ScratchVector<std::int32_t> rows;
  cpu::ScratchVector<std::int32_t> columns;
  cpu::ScratchVector<double> values;

private:
  Range own_;
  bool is_mirrored_;
};

}  // namespace thalweg::detail
