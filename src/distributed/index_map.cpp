#include "distributed/index_map.hpp"

#include <fmt/core.h>

#include <numeric>

#include "base/mix_bits.hpp"
#include "distributed/exchange.hpp"
#include "matrix/entries.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

IndexMap::IndexMap(std::shared_ptr<const Partition> partition, std::vector<Index> ghosts)
    : partition_(std::move(partition)),
      own_(partition_->own()),
      ghosts_(std::move(ghosts)),
      is_coupled_(true) {
  if (size() > max_dimension) {
    throw InvalidInput(fmt::format(
        "a rank's rows may refer to at most {} unknowns, its own included", max_dimension));
  }
  std::vector<std::vector<std::int32_t>> wanted(partition_->comm->count());
  for (const Index ghost : ghosts_) {
    const int owner = partition_->owner_of(ghost);
    wanted[owner].push_back(static_cast<std::int32_t>(ghost - partition_->starts[owner]));
  }
  const auto requested = exchange_lists(*partition_->comm, wanted);
  for (int rank = 0; rank < std::ssize(wanted); ++rank) {
    if (!wanted[rank].empty() || !requested[rank].empty()) {
      halo_.add(rank, std::ssize(requested[rank]), std::ssize(wanted[rank]));
    }
  }
  sent_ = joined(requested);
}

std::int32_t IndexMap::local_of(Index global) const {
  if (own_.contains(global)) {
    return static_cast<std::int32_t>(global - own_.first);
  }
  // The search takes no branch, since none could be predicted.
  Index place = 0;
  for (Index rest = std::ssize(ghosts_); rest > 1; rest -= rest / 2) {
    place += ghosts_[place + rest / 2] <= global ? rest / 2 : 0;
  }
  const bool is_ghost = !ghosts_.empty() && ghosts_[place] == global;
  return is_ghost ? static_cast<std::int32_t>(own() + place) : -1;
}

Halo IndexMap::exchange_offsets(const Halo& halo, const std::vector<Index>& leaving,
                                std::vector<Index>& arriving) const {
  std::vector<Index> lengths(leaving.size() - 1);
  std::transform(leaving.begin() + 1, leaving.end(), leaving.begin(), lengths.begin(),
                 std::minus());
  arriving = pass_on(halo, lengths, 1);
  arriving.push_back(0);
  std::exclusive_scan(arriving.begin(), arriving.end(), arriving.begin(), Index{0});
  Halo of_items;
  for (const auto& [rank, sent, received] : halo.neighbours) {
    of_items.add(rank, leaving[sent.end] - leaving[sent.first],
                 arriving[received.end] - arriving[received.first]);
  }
  return of_items;
}

SharedMap IndexMapCache::get(const std::shared_ptr<const Partition>& partition,
                             std::vector<Index> ghosts) {
  keep_distinct(ghosts);
  RowHash hash(partition->comm->rank());
  hash.add(partition->own().end);
  for (const Index ghost : ghosts) {
    hash.add(mix_bits(ghost));
  }
  Fingerprint fingerprint{};
  for (unsigned part = 0; part < 4; ++part) {
    fingerprint[part] = static_cast<double>(hash.bits() >> 16 * part & 0xffffU);
  }
  fingerprint.back() = static_cast<double>(ghosts.size());
  partition->comm->sum(fingerprint);

  recent_.insert(earlier_.extract(fingerprint));
  if (const auto found = recent_.find(fingerprint); found != recent_.end()) {
    return found->second;
  }
  const SharedMap map = fingerprint.back() > 0
                            ? std::make_shared<const IndexMap>(partition, std::move(ghosts))
                            : std::make_shared<const IndexMap>(partition);
  return recent_[fingerprint] = map;
}

}  // namespace thalweg::detail
