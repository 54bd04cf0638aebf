#include "precond/amg/coarsening.hpp"

#include "precond/amg/tuning.hpp"

namespace thalweg::detail {

Coarsening::Coarsening(SparseAlgebra& algebra, CsrMatrix matrix, MultigridAnalysis& analysis,
                       const PreconditionerConfig& config)
    : algebra_(algebra), analysis_(analysis), config_(config), first_entries_(matrix.entries) {
  level_.nodes = analysis.layout.nodes;
  level_.near_null_space = first_near_null_space(algebra, config, analysis.layout, matrix.rows);
  level_.diagonal = invert_diagonal(algebra, matrix);
  level_.matrix = std::move(matrix);
  coupling_kind_ = coupling_kind_of(level_);
}

double Coarsening::share_kept_by(const Labels& aggregates) const {
  return static_cast<double>(aggregates.groups * level_.near_null_space.width) /
         static_cast<double>(level_.matrix.rows);
}

Labels Coarsening::find_aggregates(const StrengthGraph& graph, const StrengthRule& rule) const {
  Labels aggregates = aggregate(algebra_, graph);
  // Each aggregate keeps an unknown for each near-null vector. A short one, such as a pair of nodes
  // across a thin plate, may not have many more than that to begin with.
  while (share_kept_by(aggregates) > amg_tuning::merging_share) {
    Labels merged = merge_aggregates(algebra_, graph.couplings, aggregates, rule);
    if (merged.groups == 0 || 4 * merged.groups > 3 * aggregates.groups) {
      break;
    }
    aggregates = std::move(merged);
  }
  return aggregates;
}

std::optional<Prolongation> Coarsening::prolong(double largest_eigenvalue) {
  const bool is_system = coupling_kind_ == CouplingKind::trace && level_.near_null_space.width > 1;
  StrengthRule rule = amg_tuning::strength_rule(depth_, is_system);
  rule.threshold = config_.options.strength_threshold.value_or(rule.threshold);
  const bool is_scalar = coupling_kind_ == CouplingKind::entry;
  const StrengthGraph graph =
      measure_strength(algebra_, couplings_of(algebra_, level_, coupling_kind_),
                       is_scalar ? level_.diagonal.items.get() : nullptr, rule);
  if (std::ssize(analysis_.aggregates) == depth_) {
    analysis_.aggregates.push_back(find_aggregates(graph, rule));
  }
  const Labels& aggregates = analysis_.aggregates[depth_];
  if (aggregates.groups == 0 || share_kept_by(aggregates) > amg_tuning::slowest_coarsening) {
    return std::nullopt;
  }
  return make_prolongation(algebra_, level_, graph, aggregates, largest_eigenvalue,
                           amg_tuning::truncation(depth_, level_.matrix.entries, first_entries_));
}

std::optional<Transfers> Coarsening::descend(double largest_eigenvalue) {
  std::optional<Prolongation> prolongation = prolong(largest_eigenvalue);
  if (!prolongation) {
    return std::nullopt;
  }
  Transfers transfers{prolongation->matrix, algebra_.transpose(prolongation->matrix)};
  const Index rows = transfers.restriction.rows;
  const int width = prolongation->coarse.width;
  const auto floors = algebra_.allocate<double>(rows);
  algebra_.map(rows, FindDiagonalFloors{transfers.restriction, level_.diagonal.items.get(),
                                        config_.least_pivot, floors.get()});
  level_.diagonal = {};
  level_.near_null_space = std::move(prolongation->coarse);
  level_.matrix = algebra_.galerkin_product(transfers.restriction, level_.matrix,
                                            transfers.prolongation, width);

  if (level_.near_null_space.items) {
    level_.nodes = uniform_nodes(algebra_, {rows / width, width, false});
  }
  level_.diagonal = invert_diagonal(algebra_, level_.matrix, floors.get());
  const CountRowsLeftOut left_out{floors.get(), level_.diagonal.items.get()};
  repairs_ += static_cast<Index>(algebra_.count(rows, left_out).value[0]);
  ++depth_;
  return transfers;
}

}  // namespace thalweg::detail
