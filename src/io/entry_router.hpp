// Sends the entries that a rank has parsed to the ranks that own their rows.
#pragma once

#include <vector>

#include "base/comm.hpp"
#include "matrix/row_share.hpp"

namespace thalweg::detail {

/// Returns the items that are this rank's, if each rank has `count` and they follow one another in
/// the order of the ranks. It is collective.
Range place_among_ranks(Comm& comm, Index count);

/// Returns the sum of the ranks' counts. It is collective.
Index sum_over_ranks(Comm& comm, Index count);

class EntryRouter {
public:
  /// If the matrix is mirrored, an entry also goes to the rank that owns its column.
  EntryRouter(Comm& comm, RowShare share, Index rows, bool is_mirrored);

  void add(Index i, Index j, double value);

  /// Adds to `sieve` what all ranks have for this one. The entries come in the order of the ranks,
  /// and each rank's in the order in which it added them. It is collective.
  void deliver(EntrySieve& sieve) &&;

private:
  struct Entry {
    std::int32_t row;
    std::int32_t column;
    double value;
  };

  int owner_of(Index row) const;

  Comm& comm_;
  bool is_mirrored_;
  /// Each rank's first row, and then the number of rows.
  std::vector<Index> starts_;
  /// The entries for each rank.
  std::vector<cpu::ScratchVector<Entry>> lists_;
};

}  // namespace thalweg::detail
