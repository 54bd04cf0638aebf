#include "distributed/partition.hpp"

#include <numeric>

namespace thalweg::detail {

int Partition::owners() const {
  int count = 0;
  for (int rank = 0; rank < comm->count(); ++rank) {
    count += size_of(rank) > 0 ? 1 : 0;
  }
  return count;
}

std::shared_ptr<const Partition> partition_of(std::shared_ptr<Comm> comm, Index own_items) {
  std::vector<Index> starts = comm->gather(own_items);
  starts.push_back(0);
  std::exclusive_scan(starts.begin(), starts.end(), starts.begin(), Index{0});
  return std::make_shared<const Partition>(Partition{std::move(comm), std::move(starts)});
}

std::shared_ptr<const Partition> agglomerated(const Partition& partition, Index least) {
  const std::vector<Index>& starts = partition.starts;
  auto merged = std::make_shared<Partition>(partition);
  const int ranks = partition.comm->count();
  for (int first = 0, end = 1, largest = 0; first < ranks; ++end) {
    largest = partition.size_of(end - 1) > partition.size_of(largest) ? end - 1 : largest;
    const bool is_enough =
        starts[end] - starts[first] >= least && starts.back() - starts[end] >= least;
    if (is_enough || end == ranks) {
      for (int rank = first; rank < end; ++rank) {
        merged->starts[rank] = starts[rank <= largest ? first : end];
      }
      first = largest = end;
    }
  }
  return merged;
}

}  // namespace thalweg::detail
