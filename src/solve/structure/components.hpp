// The connected components of a symmetric matrix's graph, over all ranks.
#pragma once

#include <cstdint>
#include <vector>

#include "distributed/row_graph.hpp"

namespace thalweg::detail {

struct Components {
  /// A row with no edge belongs to no component.
  static constexpr std::int32_t none = -1;

  /// For each of this rank's rows, its piece: the rows that are connected to it within the rank.
  cpu::ScratchVector<std::int32_t> piece_of_row;
  /// For each piece, the first row of its whole component, which may be another rank's.
  std::vector<Index> labels;

  /// Returns the label of the component of the rank's `i`th row, or `none`.
  Index label_of(Index i) const { return piece_of_row[i] == none ? none : labels[piece_of_row[i]]; }
};

/// An edge counts if |a(i,j)| >= strength * sqrt(a(i,i) a(j,j)), which no scaling of the rows and
/// columns changes. `diagonal` is that of the rank's rows. The call is collective.
template <class T>
Components find_components(const RowGraph<T>& graph, std::span<const T> diagonal, double strength);

}  // namespace thalweg::detail
