#include "distributed/distributed_algebra.hpp"

namespace thalweg::detail {

DistributedCsr DistributedAlgebra::build_rows(const SharedMap& rows, const SharedMap& columns,
                                              RowShape shape, const RowPass& pass) {
  shape.rows = rows->own();
  shape.columns = columns->size();
  return {shape.rows > 0 ? local_.build_rows(shape, pass) : zero_matrix(0, shape.columns),
          rows->is_coupled() ? std::make_shared<const IndexMap>(rows->partition()) : rows, columns};
}

CsrMatrix DistributedAlgebra::zero_matrix(Index rows, Index columns) {
  const auto offsets = upload(std::vector<Index>(rows + 1));
  return {{.rows = rows, .columns = columns, .offsets = {offsets.get(), rows + 1}}, offsets};
}

Sums<4> DistributedAlgebra::count(Index size, const CountPass& pass) {
  Sums<4> totals = size > 0 ? local_.count(size, pass) : Sums<4>{};
  if (partition_ != nullptr) {
    partition_->comm->sum(totals.value);
  }
  return totals;
}

SharedMap DistributedAlgebra::map_of(Index own) {
  return partition_ != nullptr
             ? std::make_shared<const IndexMap>(partition_of(partition_->comm, own))
             : std::make_shared<const IndexMap>(own);
}

SharedMap DistributedAlgebra::map_of(const IndexMap& items, std::vector<Index> ghosts) {
  return items.partition() ? maps_.get(items.partition(), std::move(ghosts))
                           : std::make_shared<const IndexMap>(items.own());
}

SharedMap DistributedAlgebra::widened(const IndexMap& items, Index width) {
  if (!items.partition()) {
    return map_of(items.own() * width);
  }
  const auto partition = std::make_shared<Partition>(*items.partition());
  for (Index& start : partition->starts) {
    start *= width;
  }
  std::vector<Index> ghosts;
  for (const Index ghost : items.ghosts()) {
    for (Index k = 0; k < width; ++k) {
      ghosts.push_back(ghost * width + k);
    }
  }
  return maps_.get(partition, std::move(ghosts));
}

void DistributedAlgebra::add_to_owners(const IndexMap& map, double* items) {
  if (!map.is_coupled()) {
    return;
  }
  const std::vector<double> terms =
      map.to_owners(download(items + map.own(), map.size() - map.own()));
  std::vector<std::int32_t> places(map.sent().begin(), map.sent().end());
  keep_distinct(places);
  std::vector<double> sums = gather(items, places);
  for (std::size_t k = 0; k < terms.size(); ++k) {
    sums[std::ranges::lower_bound(places, map.sent()[k]) - places.begin()] += terms[k];
  }
  scatter(sums, places, items);
}

void DistributedAlgebra::move_items(std::span<const std::int32_t> places, Index item_bytes,
                                    bool scatters, const void* source, void* target) {
  map(std::ssize(places),
      MoveItems{upload(places).get(), item_bytes, scatters, static_cast<const std::byte*>(source),
                static_cast<std::byte*>(target)});
}

}  // namespace thalweg::detail
