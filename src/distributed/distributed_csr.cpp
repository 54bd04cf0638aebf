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

RowChanges boundary_of(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  RowChanges boundary{boundary_rows_of(algebra, matrix), {}};
  boundary.rows = download_rows(algebra, matrix, boundary.places);
  return boundary;
}

/// Returns a copy that also has the rows of the ghosts of `wanted`.
DistributedCsr with_remote_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                                const SharedMap& wanted) {
  if (!wanted->is_coupled()) {
    return matrix;
  }
  RowChanges changes = boundary_of(algebra, matrix);
  const GlobalRows remote = fetch_rows(algebra, matrix, *wanted);
  for (Index k = 0; k < remote.count(); ++k) {
    changes.places.push_back(static_cast<std::int32_t>(wanted->own() + k));
    changes.rows.add_list(remote[k]);
  }
  return with_rows_changed(algebra, matrix, changes, wanted);
}

/// Returns the positions in a list of rows, in the order of the rows.
std::vector<Index> in_order_of_rows(std::span<const std::int32_t> rows) {
  std::vector<Index> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index k) { return rows[k]; });
  return order;
}

BlockAndCouplings split_off_ghost_columns(DistributedAlgebra& algebra,
                                          const DistributedCsr& matrix) {
  const RowChanges boundary = boundary_of(algebra, matrix);
  const Range own = matrix.column_map->own_range();
  // The map may have ghosts that only the set-up needed.
  std::vector<Index> ghosts;
  for (const GlobalEntry& entry : boundary.rows.items) {
    if (!own.contains(entry.column)) {
      ghosts.push_back(entry.column);
    }
  }
  const SharedMap columns = algebra.map_of(*matrix.column_map, std::move(ghosts));
  Couplings couplings = couplings_to_ghosts(*columns);
  couplings.boundary_rows = boundary.places;
  for (Index k = 0; k < boundary.rows.count(); ++k) {
    for (const GlobalEntry& entry : boundary.rows[k]) {
      if (!own.contains(entry.column)) {
        couplings.incoming.add(columns->local_of(entry.column) - own.size(), entry.value);
      }
    }
    couplings.incoming.end_row();
  }
  const auto column_of = [own](Index column) {
    return static_cast<std::int32_t>(own.contains(column) ? column - own.first : -1);
  };
  return {with_rows_changed(algebra, matrix, boundary, {matrix.rows, own.size(), 0, column_of}),
          std::move(couplings)};
}

BlockAndCouplings split_off_ghost_rows(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  const GlobalRows partial = download_rows(algebra, matrix, ghost_places(*matrix.row_map));
  Couplings couplings;
  std::vector<Index> ghosts;
  for (Index k = 0; k < partial.count(); ++k) {
    for (const GlobalEntry& entry : partial[k]) {
      couplings.outgoing.add(matrix.column_map->local_of(entry.column), entry.value);
    }
    if (!partial[k].empty()) {
      couplings.outgoing.end_row();
      ghosts.push_back(matrix.row_map->ghosts()[k]);
    }
  }
  const SharedMap rows = algebra.map_of(*matrix.row_map, std::move(ghosts));
  couplings.halo = rows->halo().reversed();
  const std::vector<Index> order = in_order_of_rows(rows->sent());
  for (std::size_t k = 0; k < order.size(); ++k) {
    const std::int32_t row = rows->sent()[order[k]];
    couplings.incoming.add(order[k], 1);
    if (k + 1 == order.size() || rows->sent()[order[k + 1]] != row) {
      couplings.boundary_rows.push_back(row);
      couplings.incoming.end_row();
    }
  }
  CsrMatrix block = matrix;
  block.rows = rows->own();
  block.entries -= std::ssize(partial.items);
  const Index count = block.rows + 1;
  block.offsets = {static_cast<const Index*>(matrix.offsets.data()), count};
  return {std::move(block), std::move(couplings)};
}

}  // namespace

DistributedCsr join_blocks(DistributedAlgebra& algebra, const CsrMatrix& diagonal_block,
                           const OffDiagonalBlock* outside) {
  const SharedMap rows = outside != nullptr ? algebra.map_of(*outside->columns, {})
                                            : algebra.map_of(diagonal_block.rows);
  DistributedCsr block{diagonal_block, rows, rows};
  if (outside == nullptr) {
    return block;
  }
  const HostRows& ghost_entries = outside->couplings.incoming;
  RowChanges changes{outside->couplings.boundary_rows, {}};
  const GlobalRows inside = download_rows(algebra, block, changes.places);
  for (Index k = 0; k < inside.count(); ++k) {
    for (Index at = ghost_entries.offsets[k]; at < ghost_entries.offsets[k + 1]; ++at) {
      changes.rows.items.push_back(
          {outside->columns->ghosts()[ghost_entries.columns[at]], ghost_entries.values[at]});
    }
    changes.rows.add_list(inside[k]);
  }
  return with_rows_changed(algebra, block, changes, rows);
}

DistributedCsr transpose(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  return {matrix.entries > 0 ? algebra.local().transpose(matrix)
                             : algebra.zero_matrix(matrix.columns, matrix.rows),
          matrix.column_map, matrix.row_map};
}

DistributedCsr assemble(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  const IndexMap& rows = *matrix.row_map;
  if (!rows.is_coupled()) {
    return matrix;
  }
  const GlobalRows terms = rows.to_owners(download_rows(algebra, matrix, ghost_places(rows)));
  RowChanges changes{boundary_rows_of(algebra, matrix), {}};
  std::erase_if(changes.places, [&](Index row) { return row >= rows.own(); });
  changes.places.insert(changes.places.end(), rows.sent().begin(), rows.sent().end());
  keep_distinct(changes.places);

  const GlobalRows own = download_rows(algebra, matrix, changes.places);
  const std::vector<Index> order = in_order_of_rows(rows.sent());
  std::vector<GlobalEntry>& entries = changes.rows.items;
  entries.reserve(own.items.size() + terms.items.size());
  auto next = order.begin();
  for (Index k = 0; k < own.count(); ++k) {
    entries.insert(entries.end(), own[k].begin(), own[k].end());
    for (; next != order.end() && rows.sent()[*next] == changes.places[k]; ++next) {
      entries.insert(entries.end(), terms[*next].begin(), terms[*next].end());
    }
    changes.rows.end_list();
  }
  return with_rows_changed(algebra, matrix, changes,
                           std::make_shared<const IndexMap>(rows.partition()));
}

/// A rank multiplies its own rows of A, for which it fetches the rows of P at its ghosts. That
/// gives terms of other ranks' coarse rows too.
DistributedCsr galerkin_product(DistributedAlgebra& algebra, const DistributedCsr& restriction,
                                const DistributedCsr& matrix, const DistributedCsr& prolongation,
                                int width) {
  const auto multiply = [&]() -> DistributedCsr {
    const DistributedCsr right = with_remote_rows(algebra, prolongation, matrix.column_map);
    return {restriction.entries > 0
                ? algebra.local().galerkin_product(restriction, matrix, right, width)
                : algebra.zero_matrix(restriction.rows, right.columns),
            restriction.row_map, right.column_map};
  };
  // The copy of P is freed before the product is assembled.
  return assemble(algebra, multiply());
}

BlockAndCouplings split_blocks(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  if (matrix.row_map->is_coupled()) {
    return split_off_ghost_rows(algebra, matrix);
  }
  return matrix.column_map->is_coupled() ? split_off_ghost_columns(algebra, matrix)
                                         : BlockAndCouplings{matrix, {}};
}

}  // namespace thalweg::detail
