// Reductions and look-ups over host copies of a space's vectors.
//
// A list holds this rank's items, and an index counts over all ranks unless it is called a place.
// If the space has a partition, every function that returns other ranks' data is collective, and
// gives all ranks the same result.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "space/space.hpp"

namespace thalweg::detail {

/// Whether this is rank 0, or the space has no partition.
bool is_first_rank(const Space& space);

bool on_any_rank(const Space& space, bool own);
bool on_all_ranks(const Space& space, bool own);

/// Returns the sum of the ranks' counts.
Index count_over_ranks(const Space& space, Index own);
/// Returns the smallest of the ranks' numbers.
double smallest_over_ranks(const Space& space, double own);
/// Returns the 2-norm, without overflow or underflow on the way.
double norm_over_ranks(const Space& space, std::span<const double> items);

/// Returns an item's place in this rank's list, or nothing if another rank owns it.
std::optional<Index> place_of(const Space& space, Index index);

/// These two fetch items from their owners. All ranks must ask for the same ones.
std::vector<double> items_at(const Space& space, std::span<const double> items,
                             std::span<const Index> indices);
double item_at(const Space& space, std::span<const double> items, Index index);

/// Gives every rank the numbers of the first. LAPACK's results go through this, since it need not
/// round alike on all.
void take_from_first_rank(const Space& space, std::span<double> numbers);
/// Does the same for a list whose length only the first rank need know.
std::vector<Index> indices_of_first_rank(const Space& space, std::vector<Index> indices);

/// Returns the items of all ranks.
std::vector<double> whole_of(const Space& space, std::vector<double> items);
/// Returns this rank's items of a whole vector.
std::vector<double> own_part_of(const Space& space, std::vector<double> whole);

}  // namespace thalweg::detail
