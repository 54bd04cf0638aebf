// Groups of items on a back end, such as the unknowns of a node or the nodes of an aggregate. Over
// ranks, a group may have items on several. Every function is collective.
#pragma once

#include "distributed/distributed_csr.hpp"

namespace thalweg::detail {

struct Labels {
  SharedMap items{};
  SharedMap groups{};
  /// The group of each item, ghosts included, or no_label.
  SharedArray<std::int32_t> of{};
};

/// Numbers the groups in the order of their leaders, and gives each to its leader's rank. Each own
/// item names the leader of its group, or no_label, and a leader names itself. An item that names a
/// ghost joins whichever group that is in. The array must have room for the ghosts, and becomes
/// that of the result.
Labels number_groups(DistributedAlgebra& algebra, SharedArray<std::int32_t> leaders,
                     const SharedMap& items);

/// Returns the same labels for a map of the same items that has other ghosts.
Labels with_ghosts(DistributedAlgebra& algebra, const Labels& labels, const SharedMap& items);

/// Returns the same labels, with the groups moved so that each rank has none or at least `least`,
/// unless one has them all.
Labels agglomerated(DistributedAlgebra& algebra, const Labels& labels, Index least);

/// Returns the group in `outer` of each item's group in `inner`.
Labels compose(DistributedAlgebra& algebra, const Labels& inner, const Labels& outer);

/// Returns a matrix with a row for each item, which has a 1 in the column of its group.
inline DistributedCsr incidence_of(DistributedAlgebra& algebra, const Labels& labels) {
  return algebra.build_rows(labels.items, labels.groups, {}, WriteLabels{labels.of.get()});
}

/// Returns a matrix with a row for each group, whose columns are its items in ascending order.
inline DistributedCsr members_of(DistributedAlgebra& algebra, const Labels& labels) {
  return assemble(algebra, transpose(algebra, incidence_of(algebra, labels)));
}

}  // namespace thalweg::detail
