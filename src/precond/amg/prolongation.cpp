#include "precond/amg/prolongation.hpp"

#include "precond/amg/tuning.hpp"

namespace thalweg::detail {

NearNullSpace first_near_null_space(SparseAlgebra& algebra, const PreconditionerConfig& config,
                                    const MeshLayout& layout, Index rows) {
  if (const TallMatrix& given = config.near_null_space; !given.is_ones()) {
    return {given.width, algebra.upload(given.all())};
  }
  if (!layout.component_of) {
    return {};
  }
  const MeshHints& mesh = config.mesh;
  const int axes = mesh.coordinates.width;
  const auto coordinates =
      mesh.has_coordinates() ? algebra.upload(mesh.coordinates.all()) : nullptr;
  const int width = coordinates ? rigid_body_mode_count(axes) : layout.components;
  auto items = algebra.allocate<double>(rows * width);
  algebra.map(rows, WriteNearNullSpace{layout.component_of.get(), layout.position_of.get(),
                                       coordinates.get(), axes, width, items.get()});
  return {width, std::move(items)};
}

CouplingKind coupling_kind_of(const SetupLevel& finest) {
  if (!finest.near_null_space.items) {
    return CouplingKind::entry;
  }
  return finest.nodes.size == 1 && finest.near_null_space.width > 1 ? CouplingKind::norm
                                                                    : CouplingKind::trace;
}

CsrMatrix couplings_of(SparseAlgebra& algebra, const SetupLevel& level, CouplingKind kind) {
  const auto& [width, items] = level.near_null_space;
  if (kind == CouplingKind::entry) {
    return level.matrix;
  }
  const Labels& nodes = level.nodes.labels;
  const RowShape shape{.rows = nodes.groups,
                       .columns = nodes.groups,
                       .usual_sums = 1 + level.matrix.entries / nodes.items / level.nodes.size};
  const NodeBlocks blocks{level.matrix, level.nodes.members, nodes.of.get()};
  if (kind == CouplingKind::trace) {
    return algebra.build_rows(shape, CoupleNodesByTrace{blocks, items.get(), width});
  }
  const auto scale = unit_diagonal_scale(algebra, level.diagonal, level.matrix.rows);
  return algebra.build_rows(shape, CoupleNodesByNorm{blocks, scale.get()});
}

Prolongation make_prolongation(SparseAlgebra& algebra, const SetupLevel& level,
                               const StrengthGraph& graph, const Labels& aggregates,
                               double largest_eigenvalue, Truncation truncation) {
  const double weight = amg_tuning::prolongation_weight / largest_eigenvalue;
  CsrMatrix by_nodes = algebra.build_rows(
      {.rows = aggregates.items,
       .columns = aggregates.groups,
       .usual_sums = 2 * Index{truncation.most_others}},
      SmoothScalarRows{graph.couplings, graph.strength(), aggregates.of.get(),
                       amg_tuning::prolongation_weight, largest_eigenvalue, truncation});
  const auto& [width, items] = level.near_null_space;
  if (!items) {
    return {std::move(by_nodes), {}};
  }

  const Index rows = level.matrix.rows;
  const std::int32_t* const node_of = level.nodes.labels.of.get();
  const Labels of_unknowns = compose(algebra, level.nodes.labels, aggregates);
  const auto entries = algebra.allocate<double>(rows * width);
  auto coarse = algebra.allocate<double>(aggregates.groups * width * width);
  const TentativeView tentative{width, items.get(), entries.get(), coarse.get()};
  const CsrMatrix members = members_of(algebra, of_unknowns);
  algebra.map(aggregates.groups, FactorNearNullSpace{members, tentative});

  const RowShape shape{.rows = rows,
                       .columns = aggregates.groups * width,
                       .scratch = SmoothBlockRows::scratch_for(width)};
  return {algebra.build_rows(
              shape, SmoothBlockRows{level.matrix, level.diagonal.items.get(), weight, by_nodes,
                                     node_of, of_unknowns.of.get(), tentative}),
          {width, std::move(coarse)}};
}

}  // namespace thalweg::detail
