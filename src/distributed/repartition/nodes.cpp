#include "distributed/repartition/nodes.hpp"

#include <array>

#include "base/mix_bits.hpp"
#include "distributed/exchange.hpp"
#include "matrix/node_criteria.hpp"

namespace thalweg::detail::repartition {
namespace {

/// The nodes inside an element of high order have one pattern, and so count as one. This limit is a
/// multiple of the usual sizes, so that it cuts a longer run between two nodes.
constexpr Index most_rows_with_one_key = 24;

constexpr Index samples_per_rank = 1024;

/// Returns the share of their places that the matrix's blocks fill, weighted by their entries and
/// estimated from a sample. node_of(row) numbers the nodes, and row_of(row, k) is the kth of the
/// `size` rows in the same node as `row`. All rows are global.
template <class NodeOf, class RowOf>
double block_fill(const Pattern& pattern, int size, const Partition& partition,
                  const NodeOf& node_of, const RowOf& row_of) {
  const Range own = partition.own();
  const Index samples = std::min(own.size(), samples_per_rank);
  std::array<double, 2> sums{};
  std::vector<Index> blocks;
  for (Index sample = 0; sample < samples; ++sample) {
    const Index row =
        own.first +
        (samples == own.size() ? sample : static_cast<Index>(mix_bits(sample) % own.size()));
    blocks.clear();
    for (int k = 0; k < size; ++k) {
      if (const Index mate = row_of(row, k); own.contains(mate)) {
        std::ranges::transform(pattern.row(mate - own.first), std::back_inserter(blocks), node_of);
      }
    }
    std::ranges::sort(blocks);
    const double weight = static_cast<double>(own.size()) / static_cast<double>(samples);
    for (const Index block : blocks) {
      sums[0] += weight * static_cast<double>(std::ranges::equal_range(blocks, block).size());
      sums[1] += weight * size * size;
    }
  }
  partition.comm->sum(sums);
  return sums[1] > 0 ? sums[0] / sums[1] : 0;
}

/// Returns the fill of the blocks of consecutive rows that begin `shift` before each multiple of
/// `size`.
double consecutive_fill(const Pattern& pattern, int size, int shift, const Partition& partition) {
  return block_fill(
      pattern, size, partition, [=](Index row) { return (row + shift) / size; },
      [=](Index row, int k) { return row - (row + shift) % size + k; });
}

/// Returns the size whose consecutive blocks are fullest, or 1 if none are full. A wide scalar
/// stencil fills blocks too, but does so wherever they begin.
int fullest_block_size(const Pattern& pattern, const Partition& partition) {
  int best = 1;
  double best_score = 0;
  for (int size = 2; size <= node_criteria::largest_node; ++size) {
    if (partition.total() % size != 0) {
      continue;
    }
    const double fill = consecutive_fill(pattern, size, 0, partition);
    const double shifted = consecutive_fill(pattern, size, 1, partition);
    if (const double score = node_criteria::score(size, fill, shifted); score > best_score) {
      best = size;
      best_score = score;
    }
  }
  return best;
}

Leaders supervariables(const Pattern& pattern, const Partition& partition) {
  std::vector<std::uint64_t> keys(pattern.rows());
  for (Index i = 0; i < pattern.rows(); ++i) {
    // The diagonal counts even if it is not stored, so that empty rows differ.
    const Index diagonal = partition.own().first + i;
    keys[i] = mix_bits(diagonal);
    for (const Index column : pattern.row(i)) {
      keys[i] += column != diagonal ? mix_bits(column) : 0;
    }
  }
  return nodes_by_key(keys, partition);
}

}  // namespace

Leaders consecutive_nodes(int size, const Partition& partition) {
  Leaders leaders;
  for (Index row = partition.own().first; row < partition.own().end; ++row) {
    leaders.push_back(row - row % size);
  }
  return leaders;
}

Leaders nodes_by_key(std::span<const std::uint64_t> keys, const Partition& partition) {
  struct KeyedRow {
    std::uint64_t key;
    Index row;
  };
  struct Membership {
    Index row;
    Index leader;
  };
  // The rows with one key meet on the rank that the key names, and arrive in ascending order.
  Comm& comm = *partition.comm;
  const Index first = partition.own().first;
  std::vector<std::vector<KeyedRow>> lists(comm.count());
  for (Index i = 0; i < std::ssize(keys); ++i) {
    lists[mix_bits(keys[i]) % lists.size()].push_back({keys[i], first + i});
  }
  std::vector<KeyedRow> met = joined(exchange_lists(comm, lists));
  std::ranges::stable_sort(met, {}, &KeyedRow::key);

  std::vector<Membership> followers;
  for (Index k = 1, leader = 0; k < std::ssize(met); ++k) {
    if (met[k].key == met[leader].key && k - leader < most_rows_with_one_key) {
      followers.push_back({met[k].row, met[leader].row});
    } else {
      leader = k;
    }
  }
  Leaders leaders = consecutive_nodes(1, partition);
  for (const auto& [row, leader] :
       send_to_owners(&partition, std::move(followers), &Membership::row)) {
    leaders[row - first] = leader;
  }
  return leaders;
}

Leaders nodes_from_pattern(const Pattern& pattern, const Partition& partition) {
  Leaders twins = supervariables(pattern, partition);
  const int size = fullest_block_size(pattern, partition);
  if (size == 1) {
    return twins;
  }
  // Blocks survive identity rows and dropped zeros, but eliminated supports shift the nodes that
  // follow them, which shows as twins in different blocks.
  std::array<double, 2> counts{};
  auto& [followers, in_other_blocks] = counts;
  for (Index i = 0; i < pattern.rows(); ++i) {
    const Index row = partition.own().first + i;
    followers += twins[i] != row ? 1 : 0;
    in_other_blocks += twins[i] / size != row / size ? 1 : 0;
  }
  partition.comm->sum(counts);
  const bool are_twins_common =
      followers >= node_criteria::least_share_of_twins * static_cast<double>(partition.total());
  return in_other_blocks > 0 && are_twins_common ? twins : consecutive_nodes(size, partition);
}

bool is_ordered_by_component(const Pattern& pattern, int size, const Partition& partition) {
  const auto nodes_on = [&](int rank) {
    return std::max<Index>(partition.size_of(rank) / size, 1);
  };
  const auto leader_of = [&](Index row) {
    const int rank = partition.owner_of(row);
    return partition.starts[rank] + (row - partition.starts[rank]) % nodes_on(rank);
  };
  const Index own_nodes = nodes_on(partition.comm->rank());
  const double by_component =
      block_fill(pattern, size, partition, leader_of,
                 [&](Index row, int k) { return leader_of(row) + k * own_nodes; });
  return by_component > consecutive_fill(pattern, size, 0, partition);
}

}  // namespace thalweg::detail::repartition
