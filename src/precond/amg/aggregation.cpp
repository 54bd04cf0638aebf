#include "precond/amg/aggregation.hpp"

namespace thalweg::detail {

StrengthGraph measure_strength(SparseAlgebra& algebra, CsrMatrix couplings,
                               const double* inverse_diagonal, const StrengthRule& rule) {
  const Index nodes = couplings.rows;
  StrengthGraph graph{std::move(couplings), algebra.allocate<double>(nodes),
                      algebra.allocate<std::uint8_t>(nodes)};
  algebra.map(nodes, MeasureStrength{graph.couplings, inverse_diagonal, rule, graph.strength()});
  return graph;
}

Labels aggregate(SparseAlgebra& algebra, const StrengthGraph& graph) {
  const Index nodes = graph.couplings.rows;
  const auto is_strong = algebra.allocate<std::uint8_t>(graph.couplings.entries);
  const auto root = algebra.allocate<std::int32_t>(nodes);
  const RootSearch search{graph.couplings, is_strong.get(), root.get()};
  algebra.map(nodes, MarkStrongCouplings{search, graph.threshold.get()});
  algebra.select_roots(search);

  const auto leader = algebra.allocate<std::int32_t>(nodes);
  auto final_root = algebra.allocate<std::int32_t>(nodes);
  algebra.map(nodes, ChooseLeaders{search, graph.threshold.get(), leader.get()});
  algebra.map(nodes, FollowLeaders{root.get(), leader.get(), final_root.get()});
  return number_groups(algebra, std::move(final_root), nodes);
}

Labels merge_aggregates(SparseAlgebra& algebra, const CsrMatrix& couplings,
                        const Labels& aggregates, const StrengthRule& rule) {
  const CsrMatrix incidence = incidence_of(algebra, aggregates);
  CsrMatrix between =
      algebra.galerkin_product(algebra.transpose(incidence), couplings, incidence, 1);
  const Labels merged =
      aggregate(algebra, measure_strength(algebra, std::move(between), nullptr, rule));
  return compose(algebra, aggregates, merged);
}

}  // namespace thalweg::detail
