#include "precond/labels.hpp"

namespace thalweg::detail {
namespace {

/// This stands for the group of an item whose leader is a ghost, until that ghost's is known.
constexpr Index unknown = -2;

/// A chain of leaders is followed across this many boundaries between ranks.
constexpr int most_crossings = 6;

/// Passes groups on along the chains of leaders. `of_sent` has the group of each sent item, which
/// is unknown if its item of `leaders` is a ghost. Returns the ghosts' groups.
std::vector<Index> follow_across_ranks(DistributedAlgebra& algebra, const IndexMap& items,
                                       const std::vector<std::int32_t>& leaders,
                                       std::vector<Index>& of_sent, int crossings) {
  while (true) {
    const bool is_last =
        crossings-- == 0 || algebra.total(std::ranges::count(of_sent, unknown)) == 0;
    std::vector<Index> of_ghosts = items.to_ghosts(of_sent);
    if (is_last) {
      return of_ghosts;
    }
    for (std::size_t k = 0; k < leaders.size(); ++k) {
      of_sent[k] = leaders[k] >= items.own() ? of_ghosts[leaders[k] - items.own()] : of_sent[k];
    }
  }
}

/// Makes a leader of each sent item whose chain is too long or loops, and returns the sent items'
/// leaders.
std::vector<std::int32_t> cut_endless_chains(DistributedAlgebra& algebra, const IndexMap& items,
                                             std::int32_t* all_leaders) {
  std::vector<std::int32_t> leaders = algebra.gather(all_leaders, items.sent());
  std::vector<Index> ends(leaders.size());
  std::ranges::transform(leaders, ends.begin(),
                         [&](Index leader) { return leader >= items.own() ? unknown : 0; });
  follow_across_ranks(algebra, items, leaders, ends, most_crossings);
  std::vector<std::int32_t> cut;
  for (std::size_t k = 0; k < leaders.size(); ++k) {
    if (ends[k] == unknown) {
      cut.push_back(leaders[k] = items.sent()[k]);
    }
  }
  keep_distinct(cut);
  algebra.scatter(cut, cut, all_leaders);
  return leaders;
}

/// Returns the global numbers of a map's items, ghosts included.
std::vector<Index> global_numbers(const IndexMap& map) {
  std::vector<Index> numbers(map.size());
  for (Index k = 0; k < map.size(); ++k) {
    numbers[k] = map.global_of(k);
  }
  return numbers;
}

/// Returns the global numbers of the sent items' groups, with `unknown` for a label that is not yet
/// a group's.
std::vector<Index> groups_of_sent(DistributedAlgebra& algebra, const Labels& labels,
                                  const IndexMap& items) {
  std::vector<Index> groups;
  for (const std::int32_t label : algebra.gather(labels.of.get(), items.sent())) {
    if (label == no_label || label >= labels.groups->size()) {
      groups.push_back(label == no_label ? no_label : unknown);
    } else {
      groups.push_back(labels.groups->global_of(label));
    }
  }
  return groups;
}

/// Returns labels for the groups as `owners` distributes them. `numbers` has the global number of
/// each of the given labels, or no_label.
Labels renumbered(DistributedAlgebra& algebra, const Labels& given,
                  const std::vector<Index>& numbers, const IndexMap& owners) {
  std::vector<Index> ghosts;
  std::ranges::copy_if(numbers, std::back_inserter(ghosts), [&](Index number) {
    return number != no_label && !owners.own_range().contains(number);
  });
  const SharedMap groups = algebra.map_of(owners, std::move(ghosts));
  std::vector<std::int32_t> table(numbers.size());
  std::ranges::transform(numbers, table.begin(), [&](Index at) { return groups->local_of(at); });
  const auto of = algebra.allocate<std::int32_t>(given.items->size());
  algebra.map(given.items->size(),
              ComposeLabels{given.of.get(), algebra.upload(table).get(), of.get()});
  return {given.items, groups, of};
}

/// Completes labels in which the ghosts have the numbers that follow the groups', given the global
/// numbers of their true groups.
Labels with_groups_of_ghosts(DistributedAlgebra& algebra, const Labels& labels,
                             const std::vector<Index>& of_ghosts) {
  std::vector<Index> numbers = global_numbers(*labels.groups);
  numbers.insert(numbers.end(), of_ghosts.begin(), of_ghosts.end());
  return renumbered(algebra, labels, numbers, *labels.groups);
}

}  // namespace

Labels number_groups(DistributedAlgebra& algebra, SharedArray<std::int32_t> leaders,
                     const SharedMap& items) {
  const Index own = items->own();
  const std::vector<std::int32_t> of_sent = items->is_coupled()
                                                ? cut_endless_chains(algebra, *items, leaders.get())
                                                : std::vector<std::int32_t>();
  const auto numbers = algebra.allocate<Index>(own + 1);
  algebra.map(own, MarkLeaders{leaders.get(), numbers.get()});
  const Index groups = own > 0 ? algebra.local().scan(numbers.get(), own) : 0;
  algebra.map(own, NumberByLeader{numbers.get(), own, groups, leaders.get()});
  Labels labels{items, algebra.map_of(groups), std::move(leaders)};
  if (!items->is_coupled()) {
    return labels;
  }
  algebra.map(items->size() - own, CountUp{groups, labels.of.get() + own});
  std::vector<Index> known = groups_of_sent(algebra, labels, *items);
  return with_groups_of_ghosts(
      algebra, labels, follow_across_ranks(algebra, *items, of_sent, known, most_crossings));
}

Labels with_ghosts(DistributedAlgebra& algebra, const Labels& labels, const SharedMap& items) {
  if (labels.items == items || !items->is_coupled()) {
    return {items, labels.groups, labels.of};
  }
  const Index own = items->own();
  const Labels longer{items, labels.groups, algebra.copy_of(labels.of.get(), own, items->size())};
  algebra.map(items->size() - own, CountUp{labels.groups->size(), longer.of.get() + own});
  return with_groups_of_ghosts(algebra, longer,
                               items->to_ghosts(groups_of_sent(algebra, labels, *items)));
}

Labels agglomerated(DistributedAlgebra& algebra, const Labels& labels, Index least) {
  const std::shared_ptr<const Partition>& partition = labels.groups->partition();
  if (!partition) {
    return labels;
  }
  const IndexMap owners(agglomerated(*partition, least));
  return owners.partition()->starts == partition->starts
             ? labels
             : renumbered(algebra, labels, global_numbers(*labels.groups), owners);
}

Labels compose(DistributedAlgebra& algebra, const Labels& inner, const Labels& outer) {
  const Labels of_groups = with_ghosts(algebra, outer, inner.groups);
  auto of = algebra.allocate<std::int32_t>(inner.items->size());
  algebra.map(inner.items->size(), ComposeLabels{inner.of.get(), of_groups.of.get(), of.get()});
  return {inner.items, of_groups.groups, std::move(of)};
}

}  // namespace thalweg::detail
