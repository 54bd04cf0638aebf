#include "precond/amg/aggregation.hpp"

#include "precond/amg/roots.hpp"

namespace thalweg::detail {

StrengthGraph measure_strength(DistributedAlgebra& algebra, DistributedCsr couplings,
                               const double* inverse_diagonal, const StrengthRule& rule) {
  const SharedMap nodes = couplings.column_map;
  StrengthGraph graph{std::move(couplings), algebra.allocate<double>(nodes->size()),
                      algebra.allocate<std::uint8_t>(nodes->own())};
  algebra.map(nodes->own(),
              MeasureStrength{graph.couplings, inverse_diagonal, rule, graph.strength()});
  algebra.update_ghosts(*nodes, graph.threshold.get());
  return graph;
}

Labels aggregate(DistributedAlgebra& algebra, const StrengthGraph& graph) {
  const SharedMap& nodes = graph.couplings.column_map;
  const Index own = nodes->own();
  const auto is_strong = algebra.allocate<std::uint8_t>(graph.couplings.entries);
  const auto root = algebra.allocate<std::int32_t>(nodes->size());
  const RootSearch search{graph.couplings, is_strong.get(), root.get()};
  algebra.map(own, MarkStrongCouplings{search, graph.threshold.get()});
  select_roots(algebra, search, *nodes);

  const auto leader = algebra.allocate<std::int32_t>(own);
  auto final_root = algebra.allocate<std::int32_t>(nodes->size());
  algebra.map(own, ChooseLeaders{search, graph.threshold.get(), order_of(*nodes), leader.get()});
  // A chain ends at a ghost, as far as this rank follows it.
  algebra.map(nodes->size() - own, CountUp{own, root.get() + own});
  algebra.map(own, FollowLeaders{root.get(), leader.get(), final_root.get()});
  return number_groups(algebra, std::move(final_root), nodes);
}

Labels merge_aggregates(DistributedAlgebra& algebra, const DistributedCsr& couplings,
                        const Labels& aggregates, const StrengthRule& rule) {
  const DistributedCsr incidence = incidence_of(algebra, aggregates);
  DistributedCsr between =
      galerkin_product(algebra, transpose(algebra, incidence), couplings, incidence, 1);
  const Labels merged =
      aggregate(algebra, measure_strength(algebra, std::move(between), nullptr, rule));
  return compose(algebra, aggregates, merged);
}

}  // namespace thalweg::detail
