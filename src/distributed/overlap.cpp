#include "distributed/overlap.hpp"

#include <map>

#include "distributed/remote_rows.hpp"

namespace thalweg::detail {
namespace {

/// The overlap reaches this many couplings deep.
constexpr int overlap_layers = 3;

/// Of a hub's row only the diagonal is fetched, since every rank would otherwise hold all of it.
constexpr Index longest_fetched_row = WriteFsaiRows::longest_scanned_row;

}  // namespace

SharedMap find_overlap(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  constexpr Index always_affordable = 4096;
  const IndexMap& columns = *matrix.column_map;
  const Index first = columns.own_range().first;
  std::vector<Index> ghosts(columns.ghosts().begin(),
                            columns.ghosts().begin() + columns.ghosts_before(first));
  SharedMap overlap = algebra.map_of(columns, ghosts);
  for (int layer = 1; layer < overlap_layers && overlap->is_coupled(); ++layer) {
    const EntryLists rows = fetch_rows(algebra, matrix, *overlap, longest_fetched_row);
    const bool may_grow = 4 * rows.count() < std::max(columns.own(), always_affordable);
    for (const GlobalEntry& entry : rows.items) {
      if (may_grow && entry.column < first) {
        ghosts.push_back(entry.column);
      }
    }
    const SharedMap smaller = std::exchange(overlap, algebra.map_of(columns, ghosts));
    if (overlap == smaller) {
      break;
    }
  }
  return overlap;
}

CsrMatrix overlapping_block(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                            const IndexMap& overlap) {
  const Index own = overlap.own();
  const Index lead = overlap.size() - own;
  RowChanges changes{boundary_rows_of(algebra, matrix), {}};
  changes.rows = download_rows(algebra, matrix, changes.places);
  for (std::int32_t& place : changes.places) {
    place += static_cast<std::int32_t>(lead);
  }
  const EntryLists remote = fetch_rows(algebra, matrix, overlap, longest_fetched_row);
  // A row that has only its diagonal gets its couplings back from their mirror images.
  std::map<Index, std::vector<GlobalEntry>> hubs;
  for (Index k = 0; k < lead; ++k) {
    if (remote[k].size() == 1) {
      hubs[overlap.ghosts()[k]] = {};
    }
  }
  const auto mirror = [&](Index row, std::span<const GlobalEntry> entries) {
    for (std::size_t k = 0; k < entries.size() && !hubs.empty(); ++k) {
      if (const auto hub = hubs.find(entries[k].column); hub != hubs.end()) {
        hub->second.push_back({row, entries[k].value});
      }
    }
  };
  for (Index k = 0; k < changes.rows.count(); ++k) {
    mirror(overlap.global_of(changes.places[k] - lead), changes.rows[k]);
  }
  for (Index k = 0; k < lead; ++k) {
    mirror(overlap.ghosts()[k], remote[k]);
  }
  for (std::int32_t k = 0; k < lead; ++k) {
    const auto hub = hubs.find(overlap.ghosts()[k]);
    changes.places.push_back(k);
    changes.rows.add_list(hub != hubs.end() ? std::span(std::as_const(hub->second)) : remote[k]);
  }
  const auto column_of = [&](Index column) {
    const Index local = overlap.local_of(column);
    return static_cast<std::int32_t>(local < 0 ? local : (local + lead) % overlap.size());
  };
  return with_rows_changed(algebra, matrix, changes,
                           {overlap.size(), overlap.size(), lead, column_of});
}

}  // namespace thalweg::detail
