// Checks on an objective and on the caller's custom direction.
#pragma once

#include "distributed/partition.hpp"
#include "options/resolved_options.hpp"
#include "thalweg/objective.hpp"

namespace thalweg::detail {

/// Returns the problem's traits. Throws InvalidInput, with the reason, if the objective or the
/// direction is incomplete, or does not fit an x of `size` items.
template <class T>
ProblemTraits checked_traits(const Objective<T>& objective, const CustomDirection<T>& custom,
                             Index size, const Partition* partition);

}  // namespace thalweg::detail
