// Moves rows of a distributed matrix between a back end, the host and other ranks. The functions
// are the rank's own unless they are said to be collective.
#pragma once

#include <limits>

#include "distributed/distributed_algebra.hpp"

namespace thalweg::detail {

struct GlobalEntry {
  Index column;
  double value;
};

/// Some rows on the host, whose columns are numbered globally.
using EntryLists = Lists<GlobalEntry>;

/// Rows that are to take the places of some of a matrix's, or to follow its last.
struct RowChanges {
  std::vector<std::int32_t> places;
  EntryLists rows;
};

/// Returns the rows that have an entry in a ghost's column, in ascending order.
std::vector<std::int32_t> boundary_rows_of(DistributedAlgebra& algebra,
                                           const DistributedCsr& matrix);

/// Returns a copy of some rows, which has no row map.
DistributedCsr selected_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                             std::span<const std::int32_t> rows);

EntryLists download_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                         std::span<const std::int32_t> rows);

/// Says where a matrix's rows and columns go in a copy.
struct CopyLayout {
  Index rows = 0;
  Index columns = 0;
  /// This is added to the numbers of the rows and columns that are kept.
  Index shift = 0;
  /// Returns the number of a global column in the copy, or -1 to leave its entries out.
  std::function<std::int32_t(Index)> column_of;
};

/// Returns the rows in back-end memory, sorted and with their duplicates added in the order given.
/// Only the layout's columns matter.
CsrMatrix upload_rows(DistributedAlgebra& algebra, const EntryLists& rows,
                      const CopyLayout& layout);

/// Returns the map of the same own items as `columns`, with the ghosts that the rows refer to. It
/// is collective.
SharedMap columns_of(DistributedAlgebra& algebra, const EntryLists& rows, const IndexMap& columns);

/// Returns a copy with some rows changed, which are uploaded as above.
/// They must include all whose columns the shift would misplace.
CsrMatrix with_rows_changed(DistributedAlgebra& algebra, const CsrMatrix& matrix,
                            const RowChanges& changes, const CopyLayout& layout);

/// Returns the layout of a matrix that has these columns.
inline CopyLayout layout_for(Index rows, const IndexMap& columns) {
  return {rows, columns.size(), 0, [&columns](Index column) { return columns.local_of(column); }};
}

/// Returns the rows of the ghosts of `wanted` from the ranks that own them. One with more than
/// `longest` entries is cut down to its diagonal. The call is collective.
EntryLists fetch_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                      const IndexMap& wanted, Index longest = std::numeric_limits<Index>::max());

}  // namespace thalweg::detail
