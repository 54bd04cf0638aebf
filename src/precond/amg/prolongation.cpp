#include "precond/amg/prolongation.hpp"

#include "precond/amg/tuning.hpp"

namespace thalweg::detail {
namespace {

/// The entries of T at a level's columns, and the coarse near-null space at its aggregates.
struct Tentative {
  SharedArray<double> entries;
  SharedArray<double> coarse;
};

/// The owner of an aggregate factorises it, and so needs the near-null space at its members on
/// other ranks. It sends them their rows of T.
Tentative factor_near_null_space(DistributedAlgebra& algebra, const NearNullSpace& vectors,
                                 const Labels& aggregates) {
  const Index width = vectors.width;
  const DistributedCsr members = members_of(algebra, aggregates);
  const IndexMap& unknowns = *members.column_map;
  const Index rows = std::max(unknowns.size(), aggregates.items->size());
  Tentative tentative{algebra.allocate<double>(rows * width),
                      algebra.allocate<double>(aggregates.groups->size() * width * width)};
  double* const entries = tentative.entries.get();
  const auto at_members = algebra.with_ghosts(unknowns, vectors.items, width);
  algebra.map(members.rows,
              FactorNearNullSpace{
                  members, {vectors.width, at_members.get(), entries, tentative.coarse.get()}});
  if (unknowns.is_coupled()) {
    const std::vector<double> remote =
        algebra.download(entries + unknowns.own() * width, std::ssize(unknowns.ghosts()) * width);
    algebra.scatter(unknowns.to_owners(remote, width), unknowns.sent(), entries, width);
  }
  algebra.update_ghosts(*aggregates.items, entries, width);
  algebra.update_ghosts(*aggregates.groups, tentative.coarse.get(), width * width);
  return tentative;
}

}  // namespace

NearNullSpace first_near_null_space(DistributedAlgebra& algebra, const PreconditionerConfig& config,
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

DistributedCsr couplings_of(DistributedAlgebra& algebra, const SetupLevel& level,
                            CouplingKind kind) {
  const auto& [width, items] = level.near_null_space;
  if (kind == CouplingKind::entry) {
    return level.matrix;
  }
  const Labels& nodes = level.nodes.labels;
  const RowShape shape{.usual_sums = 1 + level.matrix.entries /
                                             std::max<Index>(level.matrix.rows, 1) /
                                             level.nodes.size};
  const NodeBlocks blocks{level.matrix, level.nodes.members, nodes.of.get()};
  if (kind == CouplingKind::trace) {
    return algebra.build_rows(nodes.groups, nodes.groups, shape,
                              CoupleNodesByTrace{blocks, items.get(), width});
  }
  const auto scale = unit_diagonal_scale(algebra, level.diagonal, *level.matrix.column_map);
  return algebra.build_rows(nodes.groups, nodes.groups, shape,
                            CoupleNodesByNorm{blocks, scale.get()});
}

Prolongation make_prolongation(DistributedAlgebra& algebra, const SetupLevel& level,
                               const StrengthGraph& graph, const Labels& aggregates,
                               double largest_eigenvalue, Truncation truncation) {
  const double weight = amg_tuning::prolongation_weight / largest_eigenvalue;
  DistributedCsr by_nodes = algebra.build_rows(
      aggregates.items, aggregates.groups, {.usual_sums = 2 * Index{truncation.most_others}},
      SmoothScalarRows{graph.couplings, graph.strength(), aggregates.of.get(),
                       order_of(*aggregates.groups), amg_tuning::prolongation_weight,
                       largest_eigenvalue, truncation});
  const auto& [width, items] = level.near_null_space;
  if (!items) {
    return {std::move(by_nodes), {}};
  }

  const Labels of_unknowns = compose(algebra, level.nodes.labels, aggregates);
  auto [entries, coarse] = factor_near_null_space(algebra, level.near_null_space, of_unknowns);
  const SmoothBlockRows pass{level.matrix,
                             level.diagonal.items.get(),
                             weight,
                             by_nodes,
                             level.nodes.labels.of.get(),
                             of_unknowns.of.get(),
                             {width, items.get(), entries.get(), coarse.get()}};
  return {algebra.build_rows(level.matrix.row_map, algebra.widened(*aggregates.groups, width),
                             {.scratch = SmoothBlockRows::scratch_for(width)}, pass),
          {width, std::move(coarse)}};
}

}  // namespace thalweg::detail
