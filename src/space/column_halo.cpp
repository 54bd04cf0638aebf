#include "space/column_halo.hpp"

#include <algorithm>

#include "matrix/csr_matrix.hpp"

namespace thalweg::detail {
namespace {

/// Returns a block with no entries, beside which a coupled product only moves the halo's items.
CsrMatrix empty_block(Index rows) { return {{.rows = rows}}; }

}  // namespace

ColumnHalo::ColumnHalo(Space& columns, SharedMap map)
    : columns_(columns),
      map_(std::move(map)),
      before_(map_->ghosts_before(map_->own_range().first)),
      local_(columns.allocate_bytes(map_->size() * columns.item_bytes())),
      partial_sums_(columns.allocate_bytes(map_->size() * columns.item_bytes())),
      fetch_(load_fetch()),
      return_(load_return()) {}

Index ColumnHalo::reordered(Index in_map) const {
  const Index own = map_->own();
  if (in_map < own) {
    return before_ + in_map;
  }
  return in_map - own < before_ ? in_map - own : in_map;
}

Vector ColumnHalo::own_items_of(const Vector& local) const {
  return Vector::borrow(local.data<std::byte>() + before_ * columns_.item_bytes());
}

FusedProduct ColumnHalo::load_fetch() {
  Couplings couplings = couplings_to_ghosts(*map_);
  for (Index k = 0; k < std::ssize(map_->ghosts()); ++k) {
    couplings.boundary_rows.push_back(static_cast<std::int32_t>(local_of_ghost(k)));
    couplings.incoming.add(k, 1);
    couplings.incoming.end_row();
  }
  return columns_.load_coupled(empty_block(map_->size()), couplings);
}

FusedProduct ColumnHalo::load_return() {
  Couplings couplings = couplings_to_owners(*map_);
  for (Index k = 0; k < std::ssize(map_->ghosts()); ++k) {
    couplings.outgoing.add(local_of_ghost(k), 1);
    couplings.outgoing.end_row();
  }
  return columns_.load_coupled(empty_block(map_->own()), couplings);
}

const Vector& ColumnHalo::with_ghosts(const Vector& own) {
  fetch_(own, {.y = local_.data()});
  Vector middle = own_items_of(local_);
  columns_.copy(own, middle);
  return local_;
}

void ColumnHalo::add_up(Vector& own) {
  return_(partial_sums_, {.y = own.data()});
  columns_.add_to(own_items_of(partial_sums_), own);
}

std::vector<double> ColumnHalo::with_ghosts(const std::vector<double>& own) const {
  std::vector<double> leaving;
  for (const std::int32_t item : map_->sent()) {
    leaving.push_back(own[item]);
  }
  std::vector<double> local = map_->to_ghosts(leaving);
  local.insert(local.begin() + before_, own.begin(), own.end());
  return local;
}

std::vector<double> ColumnHalo::added_up(const std::vector<double>& partial_sums) const {
  const auto first = partial_sums.begin() + before_;
  const auto end = first + map_->own();
  std::vector<double> leaving(partial_sums.begin(), first);
  leaving.insert(leaving.end(), end, partial_sums.end());
  const std::vector<double> arrived = map_->to_owners(leaving);
  std::vector<double> own(map_->own());
  for (std::size_t k = 0; k < arrived.size(); ++k) {
    own[map_->sent()[k]] += arrived[k];
  }
  std::transform(own.begin(), own.end(), first, own.begin(), std::plus());
  return own;
}

}  // namespace thalweg::detail
