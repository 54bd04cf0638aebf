// Whether an objective and its steering are complete and fit x.
#pragma once

#include "distributed/partition.hpp"
#include "options/resolved_options.hpp"
#include "thalweg/objective.hpp"

namespace thalweg::detail {

/// Throws InvalidInput, with the reason, if they do not.
template <class T>
ProblemTraits checked_traits(const Objective<T>& objective, const Steering<T>& steering, Index size,
                             const Partition* partition);

/// The same for bounds, as in Penalty.
template <class T>
void check_bounds(const std::vector<T>& lowers, const std::vector<T>& uppers, Index size);

/// Checked bounds as `length` items, each `none` if no bound is given.
template <class Item, class T>
std::vector<Item> spread_bounds(const std::vector<T>& bounds, Index length, Item none) {
  if (std::ssize(bounds) == length) {
    return {bounds.begin(), bounds.end()};
  }
  return std::vector<Item>(length, bounds.empty() ? none : bounds[0]);
}

}  // namespace thalweg::detail
