#include "distributed/distributed_csr.hpp"

#include <numeric>

#include "distributed/remote_rows.hpp"

namespace thalweg::detail {
namespace {

/// Returns the local numbers of a map's ghosts.
std::vector<std::int32_t> ghost_places(const IndexMap& map) {
  std::vector<std::int32_t> places(map.ghosts().size());
  std::iota(places.begin(), places.end(), static_cast<std::int32_t>(map.own()));
  return places;
}

BlockAndCouplings split_off_ghost_columns(DistributedAlgebra& algebra,
                                          const DistributedCsr& matrix) {
  const std::vector<std::int32_t> boundary = boundary_rows_of(algebra, matrix);
  const EntryLists rows = download_rows(algebra, matrix, boundary);
  const Range own = matrix.column_map->own_range();
  // The matrix's own map may have ghosts that only the set-up needed.
  const SharedMap columns = columns_of(algebra, rows, *matrix.column_map);
  Couplings couplings = couplings_to_ghosts(*columns);
  couplings.boundary_rows = boundary;
  for (Index k = 0; k < rows.count(); ++k) {
    for (const GlobalEntry& entry : rows[k]) {
      if (!own.contains(entry.column)) {
        couplings.incoming.add(columns->local_of(entry.column) - own.size(), entry.value);
      }
    }
    couplings.incoming.end_row();
  }
  couplings.ghost_columns = std::ssize(matrix.column_map->ghosts());
  return {matrix, std::move(couplings)};
}

BlockAndCouplings split_off_ghost_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  const EntryLists partial = download_rows(algebra, matrix, ghost_places(*matrix.row_map));
  HostRows outgoing;
  std::vector<Index> ghosts;
  for (Index k = 0; k < partial.count(); ++k) {
    for (const GlobalEntry& entry : partial[k]) {
      outgoing.add(matrix.column_map->local_of(entry.column), entry.value);
    }
    if (!partial[k].empty()) {
      outgoing.end_row();
      ghosts.push_back(matrix.row_map->ghosts()[k]);
    }
  }
  const SharedMap rows = algebra.map_of(*matrix.row_map, std::move(ghosts));
  Couplings couplings = couplings_to_owners(*rows);
  couplings.outgoing = std::move(outgoing);
  CsrMatrix block = matrix;
  block.rows = rows->own();
  block.entries -= std::ssize(partial.items);
  const Index count = block.rows + 1;
  block.offsets = {static_cast<const Index*>(matrix.offsets.data()), count};
  return {std::move(block), std::move(couplings)};
}

/// Terms that are to be added to some rows. A row may be listed more than once.
using Terms = RowChanges;

/// Returns the given rows, which are in ascending order, with the terms appended to them.
EntryLists with_terms(const EntryLists& given, std::span<const std::int32_t> places,
                      const Terms& terms) {
  const std::vector<Index> order = in_order_of_rows(terms.places);
  EntryLists sums;
  sums.items.reserve(given.items.size() + terms.rows.items.size());
  auto next = order.begin();
  for (Index k = 0; k < given.count(); ++k) {
    sums.items.insert(sums.items.end(), given[k].begin(), given[k].end());
    for (; next != order.end() && terms.places[*next] <= places[k]; ++next) {
      if (terms.places[*next] == places[k]) {
        sums.items.insert(sums.items.end(), terms.rows[*next].begin(), terms.rows[*next].end());
      }
    }
    sums.end_list();
  }
  return sums;
}

/// Adds terms to a matrix's rows, and then its ghost rows to those of their owners.
DistributedCsr assemble_with(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                             const Terms& terms) {
  const IndexMap& rows = *matrix.row_map;
  RowChanges changes{boundary_rows_of(algebra, matrix), {}};
  std::vector<std::int32_t>& places = changes.places;
  places.insert(places.end(), terms.places.begin(), terms.places.end());
  places.insert(places.end(), rows.sent().begin(), rows.sent().end());
  std::erase_if(places, [&](Index row) { return row >= rows.own(); });
  keep_distinct(places);
  const auto completed = [&](std::span<const std::int32_t> some) {
    return with_terms(download_rows(algebra, matrix, some), some, terms);
  };
  {
    const Terms arrived{{rows.sent().begin(), rows.sent().end()},
                        rows.to_owners(completed(ghost_places(rows)))};
    changes.rows = with_terms(completed(places), places, arrived);
  }
  const SharedMap columns = columns_of(algebra, changes.rows, *matrix.column_map);
  return {with_rows_changed(algebra, matrix, changes, layout_for(rows.own(), *columns)),
          std::make_shared<const IndexMap>(rows.partition()), columns};
}

CsrMatrix multiply(DistributedAlgebra& algebra, const CsrMatrix& restriction,
                   const CsrMatrix& matrix, const CsrMatrix& prolongation, int width) {
  return restriction.entries > 0 && prolongation.entries > 0
             ? algebra.local().galerkin_product(restriction, matrix, prolongation, width)
             : algebra.zero_matrix(restriction.rows, prolongation.columns);
}

/// Returns the terms of P'AP that A's ghost columns give. Only A's boundary rows have any, and they
/// need the rows of P that other ranks own.
Terms ghost_terms(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                  const DistributedCsr& prolongation, int width) {
  const IndexMap& fine = *matrix.column_map;
  const IndexMap& coarse = *prolongation.column_map;
  const EntryLists remote = fetch_rows(algebra, prolongation, fine);
  const SharedMap columns = columns_of(algebra, remote, coarse);
  const std::vector<std::int32_t> boundary = boundary_rows_of(algebra, matrix);
  const DistributedCsr left = selected_rows(algebra, prolongation, boundary);
  if (left.entries == 0) {
    return {};
  }
  const auto ghost_of = [&](Index column) {
    return static_cast<std::int32_t>(std::max<Index>(fine.local_of(column) - fine.own(), -1));
  };
  const CsrMatrix couplings = upload_rows(algebra, download_rows(algebra, matrix, boundary),
                                          {.columns = remote.count(), .column_of = ghost_of});
  const DistributedCsr product{
      multiply(algebra, algebra.local().transpose(left), couplings,
               upload_rows(algebra, remote, layout_for(0, *columns)), width),
      {},
      columns};
  Terms terms{algebra.download(left.indices, left.entries), {}};
  keep_distinct(terms.places);
  terms.rows = download_rows(algebra, product, terms.places);
  return terms;
}

}  // namespace

DistributedCsr square_matrix(DistributedAlgebra& algebra, const CsrMatrix& rows,
                             const SharedMap& columns) {
  const SharedMap own = columns ? algebra.map_of(*columns, {}) : algebra.map_of(rows.rows);
  return {rows, own, columns ? columns : own};
}

DistributedCsr transpose(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  return {matrix.entries > 0 ? algebra.local().transpose(matrix)
                             : algebra.zero_matrix(matrix.columns, matrix.rows),
          matrix.column_map, matrix.row_map};
}

DistributedCsr assemble(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  return matrix.row_map->is_coupled() ? assemble_with(algebra, matrix, {}) : matrix;
}

/// A rank multiplies its own rows of A, which gives terms of other ranks' coarse rows too.
DistributedCsr galerkin_product(DistributedAlgebra& algebra, const DistributedCsr& restriction,
                                const DistributedCsr& matrix, const DistributedCsr& prolongation,
                                int width) {
  DistributedCsr own{multiply(algebra, restriction, matrix, prolongation, width),
                     restriction.row_map, prolongation.column_map};
  if (!matrix.column_map->is_coupled()) {
    return assemble(algebra, own);
  }
  return assemble_with(algebra, own, ghost_terms(algebra, matrix, prolongation, width));
}

BlockAndCouplings split_blocks(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  if (matrix.row_map->is_coupled()) {
    return split_off_ghost_rows(algebra, matrix);
  }
  return matrix.column_map->is_coupled() ? split_off_ghost_columns(algebra, matrix)
                                         : BlockAndCouplings{matrix, {}};
}

}  // namespace thalweg::detail
