// Moves rows of a distributed matrix between a back end, the host and other ranks.
#pragma once

#include "distributed/distributed_algebra.hpp"

namespace thalweg::detail {

struct GlobalEntry {
  Index column;
  double value;
};

/// Some rows on the host, whose columns are numbered globally.
using GlobalRows = Lists<GlobalEntry>;

/// Rows that are to take the places of some of a matrix's, or to follow its last.
struct RowChanges {
  std::vector<std::int32_t> places;
  GlobalRows rows;
};

/// Returns the rows that have an entry in a ghost's column, in ascending order. This function and
/// the next two are the rank's own.
std::vector<std::int32_t> boundary_rows_of(DistributedAlgebra& algebra,
                                           const DistributedCsr& matrix);

GlobalRows download_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                         std::span<const std::int32_t> rows);

/// Says where a matrix's rows and columns go in a copy.
struct CopyLayout {
  Index rows;
  Index columns;
  /// This is added to the numbers of the rows and columns that are kept.
  Index shift = 0;
  /// Returns the number of a global column in the copy, or -1 to leave its entries out.
  std::function<std::int32_t(Index)> column_of;
};

/// Returns a copy with some rows changed, which come out sorted and with their duplicates added.
/// They must include all whose columns the shift would misplace.
CsrMatrix with_rows_changed(DistributedAlgebra& algebra, const CsrMatrix& matrix,
                            const RowChanges& changes, const CopyLayout& layout);

/// Does the same for changes that include all boundary rows. The result has the rows of `row_map`,
/// and the ghost columns that the changes refer to. It is collective.
DistributedCsr with_rows_changed(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                                 const RowChanges& changes, const SharedMap& row_map);

/// Returns the rows of the ghosts of `wanted` from the ranks that own them. It is collective.
GlobalRows fetch_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                      const IndexMap& wanted);

}  // namespace thalweg::detail
