#include "precond/amg/coarsening.hpp"

#include "precond/amg/tuning.hpp"

namespace thalweg::detail {

Coarsening::Coarsening(DistributedAlgebra& algebra, DistributedCsr matrix,
                       MultigridAnalysis& analysis, const PreconditionerConfig& config)
    : algebra_(algebra), analysis_(analysis), config_(config) {
  level_.nodes = analysis.layout.nodes;
  level_.near_null_space = first_near_null_space(algebra, config, analysis.layout, matrix.rows);
  level_.matrix = std::move(matrix);
  enter_level(nullptr);
  first_entries_ = level_.entries;
  coupling_kind_ = coupling_kind_of(level_);
}

void Coarsening::enter_level(const double* floors) {
  level_.entries = algebra_.total(level_.matrix.entries);
  level_.diagonal = invert_diagonal(algebra_, level_.matrix, floors);
  if (auto& [width, items] = level_.near_null_space; items) {
    const SharedMap& columns = level_.matrix.column_map;
    items = algebra_.with_ghosts(*columns, items, width);
    level_.nodes.labels = with_ghosts(algebra_, level_.nodes.labels, columns);
  }
}

bool Coarsening::is_small() const {
  return level_.matrix.row_map->total() <=
         config_.options.coarsest_size.value_or(amg_tuning::coarsest_size);
}

double Coarsening::share_kept_by(const Labels& aggregates) const {
  return static_cast<double>(aggregates.groups->total() * level_.near_null_space.width) /
         static_cast<double>(level_.matrix.row_map->total());
}

Labels Coarsening::find_aggregates(const StrengthGraph& graph, const StrengthRule& rule) const {
  Labels aggregates = aggregate(algebra_, graph);
  // Each aggregate keeps an unknown for each near-null vector. A short one, such as a pair of nodes
  // across a thin plate, may not have many more than that to begin with.
  while (share_kept_by(aggregates) > amg_tuning::merging_share) {
    Labels merged = merge_aggregates(algebra_, graph.couplings, aggregates, rule);
    const Index count = merged.groups->total();
    if (count == 0 || 4 * count > 3 * aggregates.groups->total()) {
      break;
    }
    aggregates = std::move(merged);
  }
  const int width = level_.near_null_space.width;
  const Index coarsest = config_.options.coarsest_size.value_or(amg_tuning::coarsest_size);
  const Index count = aggregates.groups->total();
  return agglomerated(algebra_, aggregates,
                      count * width <= coarsest ? count : amg_tuning::least_nodes_of_a_rank(width));
}

Prolongation Coarsening::gather_level() {
  const SharedMap& rows = level_.matrix.row_map;
  const Labels same{rows, rows, algebra_.allocate<std::int32_t>(rows->own())};
  algebra_.map(rows->own(), CountUp{0, same.of.get()});
  return {incidence_of(algebra_, agglomerated(algebra_, same, rows->total())), {}};
}

std::optional<Prolongation> Coarsening::prolong(double largest_eigenvalue) {
  if (is_small()) {
    return gather_level();
  }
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
  const Labels aggregates =
      with_ghosts(algebra_, analysis_.aggregates[depth_], graph.couplings.column_map);
  if (aggregates.groups->total() == 0 ||
      share_kept_by(aggregates) > amg_tuning::slowest_coarsening) {
    return std::nullopt;
  }
  return make_prolongation(algebra_, level_, graph, aggregates, largest_eigenvalue,
                           amg_tuning::truncation(depth_, level_.entries, first_entries_));
}

std::optional<Transfers> Coarsening::descend(double largest_eigenvalue) {
  std::optional<Prolongation> prolongation = prolong(largest_eigenvalue);
  if (!prolongation) {
    return std::nullopt;
  }
  Transfers transfers{prolongation->matrix, transpose(algebra_, prolongation->matrix)};
  const DistributedCsr& restriction = transfers.restriction;
  const int width = prolongation->coarse.width;
  const auto floors = algebra_.allocate<double>(restriction.rows);
  algebra_.map(restriction.rows, FindDiagonalFloors{restriction, level_.diagonal.items.get(),
                                                    config_.least_pivot, floors.get()});
  algebra_.add_to_owners(*restriction.row_map, floors.get());
  level_.diagonal = {};
  level_.near_null_space = std::move(prolongation->coarse);
  level_.matrix =
      galerkin_product(algebra_, restriction, level_.matrix, transfers.prolongation, width);

  if (level_.near_null_space.items) {
    level_.nodes = uniform_nodes(algebra_, level_.matrix.row_map, width);
  }
  enter_level(floors.get());
  const CountRowsLeftOut left_out{floors.get(), level_.diagonal.items.get()};
  repairs_ += static_cast<Index>(algebra_.count(level_.matrix.rows, left_out).value[0]);
  ++depth_;
  return transfers;
}

}  // namespace thalweg::detail
