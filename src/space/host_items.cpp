#include "space/host_items.hpp"

#include <algorithm>

#include "common/vector_passes.hpp"
#include "distributed/exchange.hpp"

namespace thalweg::detail {

bool is_first_rank(const Space& space) {
  return !space.partition() || space.partition()->comm->rank() == 0;
}

bool on_any_rank(const Space& space, bool own) { return space.total_of(own ? 1 : 0) > 0; }

bool on_all_ranks(const Space& space, bool own) { return !on_any_rank(space, !own); }

Index count_over_ranks(const Space& space, Index own) {
  return total_of(space.partition().get(), own);
}

double smallest_over_ranks(const Space& space, double own) {
  return std::ranges::min(allgather(space.partition().get(), std::vector{own}));
}

double norm_over_ranks(const Space& space, std::span<const double> items) {
  Sums<4> totals{};
  for (const double item : items) {
    totals = totals + SafeNorm::terms(item, 0);
  }
  space.add_shares(totals.value);
  return SafeNorm::from(totals);
}

std::optional<Index> place_of(const Space& space, Index index) {
  const Index place = index - space.first_item();
  return 0 <= place && place < space.size() ? std::optional(place) : std::nullopt;
}

std::vector<double> items_at(const Space& space, std::span<const double> items,
                             std::span<const Index> indices) {
  std::vector<double> found;
  for (const Index index : indices) {
    const std::optional<Index> place = place_of(space, index);
    found.push_back(place ? items[*place] : 0);
  }
  space.add_shares(found);
  return found;
}

double item_at(const Space& space, std::span<const double> items, Index index) {
  return items_at(space, items, {&index, 1}).front();
}

void take_from_first_rank(const Space& space, std::span<double> numbers) {
  if (!is_first_rank(space)) {
    std::ranges::fill(numbers, 0);
  }
  space.add_shares(numbers);
}

std::vector<Index> indices_of_first_rank(const Space& space, std::vector<Index> indices) {
  indices.resize(is_first_rank(space) ? indices.size() : 0);
  return allgather(space.partition().get(), std::move(indices));
}

std::vector<double> whole_of(const Space& space, std::vector<double> items) {
  if (!space.partition()) {
    return items;
  }
  // An allreduce takes vectors of any length, which an allgather of bytes does not.
  std::vector<double> whole(space.whole_size());
  std::ranges::copy(items, whole.begin() + space.first_item());
  space.add_shares(whole);
  return whole;
}

std::vector<double> own_part_of(const Space& space, std::vector<double> whole) {
  if (!space.partition()) {
    return whole;
  }
  const auto first = whole.begin() + space.first_item();
  return {first, first + space.size()};
}

}  // namespace thalweg::detail
