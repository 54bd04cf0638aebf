// Groups of items on a back end, such as the unknowns of a node or the nodes of an aggregate.
#pragma once

#include "common/setup/sparse_algebra.hpp"

namespace thalweg::detail {

struct Labels {
  Index items = 0;
  Index groups = 0;
  /// The group of each item, or no_label.
  SharedArray<std::int32_t> of{};
};

/// Numbers the groups in the order of their leaders. Each item names the leader of its group, or
/// no_label, and a leader names itself. The array becomes that of the result.
inline Labels number_groups(SparseAlgebra& algebra, SharedArray<std::int32_t> leaders,
                            Index items) {
  const auto numbers = algebra.allocate<Index>(items + 1);
  algebra.map(items, MarkLeaders{leaders.get(), numbers.get()});
  const Index groups = algebra.scan(numbers.get(), items);
  algebra.map(items, NumberByLeader{numbers.get(), leaders.get()});
  return {items, groups, std::move(leaders)};
}

/// Returns the group in `outer` of each item's group in `inner`.
inline Labels compose(SparseAlgebra& algebra, const Labels& inner, const Labels& outer) {
  auto of = algebra.allocate<std::int32_t>(inner.items);
  algebra.map(inner.items, ComposeLabels{inner.of.get(), outer.of.get(), of.get()});
  return {inner.items, outer.groups, std::move(of)};
}

/// Returns a matrix with a row for each item, which has a 1 in the column of its group.
inline CsrMatrix incidence_of(SparseAlgebra& algebra, const Labels& labels) {
  return algebra.build_rows({labels.items, labels.groups}, WriteLabels{labels.of.get()});
}

/// Returns a matrix with a row for each group, whose columns are its items in ascending order.
inline CsrMatrix members_of(SparseAlgebra& algebra, const Labels& labels) {
  return algebra.transpose(incidence_of(algebra, labels));
}

}  // namespace thalweg::detail
