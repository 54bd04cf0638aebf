#include "distributed/couplings.hpp"

#include <numeric>

namespace thalweg::detail {

Couplings couplings_to_ghosts(const IndexMap& columns) {
  Couplings couplings{columns.halo(), {}, {}, {}};
  for (const std::int32_t item : columns.sent()) {
    couplings.outgoing.add(item, 1);
    couplings.outgoing.end_row();
  }
  return couplings;
}

Couplings couplings_to_owners(const IndexMap& rows) {
  Couplings couplings{rows.halo().reversed(), {}, {}, {}};
  const std::vector<Index> order = in_order_of_rows(rows.sent());
  for (std::size_t k = 0; k < order.size(); ++k) {
    const std::int32_t row = rows.sent()[order[k]];
    couplings.incoming.add(order[k], 1);
    if (k + 1 == order.size() || rows.sent()[order[k + 1]] != row) {
      couplings.boundary_rows.push_back(row);
      couplings.incoming.end_row();
    }
  }
  return couplings;
}

std::vector<Index> in_order_of_rows(std::span<const std::int32_t> rows) {
  std::vector<Index> order(rows.size());
  std::iota(order.begin(), order.end(), 0);
  std::ranges::stable_sort(order, {}, [&](Index k) { return rows[k]; });
  return order;
}

}  // namespace thalweg::detail
