// Whether an objective and its steering are complete and fit x.
#pragma once

#include "distributed/partition.hpp"
#include "options/resolved_options.hpp"
#include "thalweg/objective.hpp"

namespace thalweg::detail {

/// Throws InvalidInput, with the reason, if they do not.
template <class T>
ProblemTraits checked_traits(const Objective<T>& objective, const CustomDirection<T>& custom,
                             Index size, const Partition* partition);

}  // namespace thalweg::detail
