// The passes that move a few items and rows between a back end and the host, for an exchange with
// other ranks.
#pragma once

#include <cstddef>

#include "common/setup/matrix_passes.hpp"

namespace thalweg::detail {

/// Copies the items at some places of an array to a packed array, or back if `scatters` is set.
struct MoveItems {
  const std::int32_t* places;
  Index item_bytes;
  bool scatters;
  const std::byte* source;
  std::byte* target;

  THALWEG_HOST_DEVICE void operator()(Index k) const {
    const Index from = (scatters ? k : places[k]) * item_bytes;
    const Index to = (scatters ? places[k] : k) * item_bytes;
    for (Index byte = 0; byte < item_bytes; ++byte) {
      target[to + byte] = source[from + byte];
    }
  }
};

/// Sets the items to consecutive numbers.
struct CountUp {
  Index first;
  std::int32_t* items;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    items[i] = static_cast<std::int32_t>(first + i);
  }
};

/// Marks the rows that have an entry in a ghost's column.
struct MarkBoundaryRows {
  CsrView matrix;
  std::int32_t own_columns;
  Index* marks;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const Range row = matrix.row(i);
    std::int32_t last = -1;
    for (Index k = row.first; k < row.end; ++k) {
      last = std::max(last, matrix.indices[k]);
    }
    marks[i] = last >= own_columns ? 1 : 0;
  }
};

/// Lists the marked items, given the scan of their marks and its total.
struct ListMarked {
  const Index* numbers;
  Index items;
  Index total;
  std::int32_t* list;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    if ((i + 1 < items ? numbers[i + 1] : total) > numbers[i]) {
      list[numbers[i]] = static_cast<std::int32_t>(i);
    }
  }
};

/// The rows of a new matrix, each of which is a row of one of two others.
struct PickedRows {
  CsrView first;
  /// This is added to the columns of the first.
  std::int32_t shift;
  CsrView second;
  /// A row's number in the first matrix, or the complement of its number in the second.
  const std::int32_t* sources;

  THALWEG_HOST_DEVICE Range positions(Index i) const {
    return sources[i] >= 0 ? first.row(sources[i]) : second.row(~sources[i]);
  }
};

struct MeasurePickedRows {
  PickedRows picked;
  Index* lengths;

  THALWEG_HOST_DEVICE void operator()(Index i) const { lengths[i] = picked.positions(i).size(); }
};

/// Fills in the entries, given all offsets but the last, which it adds.
struct CopyPickedRows {
  PickedRows picked;
  Index rows;
  Index* offsets;
  std::int32_t* indices;
  double* values;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const bool is_first = picked.sources[i] >= 0;
    const std::int32_t* const columns = is_first ? picked.first.indices : picked.second.indices;
    const double* const entries = is_first ? picked.first.values : picked.second.values;
    const std::int32_t shift = is_first ? picked.shift : 0;
    const Range row = picked.positions(i);
    Index next = offsets[i];
    for (Index k = row.first; k < row.end; ++k, ++next) {
      indices[next] = columns[k] + shift;
      values[next] = entries[k];
    }
    if (i + 1 == rows) {
      offsets[rows] = next;
    }
  }
};

}  // namespace thalweg::detail
