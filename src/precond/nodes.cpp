#include "precond/nodes.hpp"

#include <cmath>

#include "matrix/node_criteria.hpp"

namespace thalweg::detail {
namespace {

/// A share that is estimated from this many samples has a standard error of at most 0.016.
constexpr Index samples = 1024;

/// The share of their places that the blocks of one size fill, weighted by their entries.
struct BlockFill {
  double consecutive;
  double shifted;
  double by_component;
};

/// Returns the samples that this rank takes, in proportion to its rows.
Range own_samples(const DistributedCsr& matrix) {
  const Range own = matrix.row_map->own_range();
  const Index total = matrix.row_map->total();
  return {samples * own.first / total, samples * own.end / total};
}

UniformLayout layout_of(const IndexMap& rows, int size, bool is_by_component = false) {
  const int lead = rows.own() > 0 ? static_cast<int>(rows.own_range().first % size) : 0;
  return {(lead + rows.own() + size - 1) / size, size, is_by_component, lead};
}

BlockFill block_fill(DistributedAlgebra& algebra, const DistributedCsr& matrix, int size) {
  const Range own = own_samples(matrix);
  const int lead = layout_of(*matrix.row_map, size).lead;
  const Sums<4> hits = algebra.count(own.size(), SampleBlocks{matrix, own.first, size, lead});
  const double used = std::max(hits.value[3], 1.0);
  const bool has_whole_nodes = algebra.total(matrix.rows % size) == 0;
  return {hits.value[0] / used, hits.value[1] / used, has_whole_nodes ? hits.value[2] / used : 0};
}

struct LikelyLayout {
  UniformLayout layout;
  double fill = 0;
};

/// Returns the uniform layout whose blocks are fullest, which has the size 1 if none are full.
LikelyLayout fullest_layout(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  LikelyLayout best{layout_of(*matrix.row_map, 1)};
  double best_score = 0;
  for (int size = 2; size <= node_criteria::largest_node; ++size) {
    if (matrix.row_map->total() % size != 0) {
      continue;
    }
    const BlockFill fills = block_fill(algebra, matrix, size);
    const double fill = std::max(fills.consecutive, fills.by_component);
    if (const double score = node_criteria::score(size, fill, fills.shifted); score > best_score) {
      best = {layout_of(*matrix.row_map, size, fills.by_component > fills.consecutive), fill};
      best_score = score;
    }
  }
  return best;
}

/// Whether the rows come in small sets with one pattern, which graph partitioners call
/// supervariables.
bool has_twins(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  const Range own = own_samples(matrix);
  const double share = algebra.count(own.size(), SampleTwins{matrix, own.first}).value[0] / samples;
  return share >= node_criteria::least_share_of_twins &&
         share <= node_criteria::most_share_of_twins;
}

Nodes nodes_of(DistributedAlgebra& algebra, SharedArray<std::int32_t> leaders,
               const SharedMap& rows) {
  Labels labels = number_groups(algebra, std::move(leaders), rows);
  // Supports make some nodes smaller, and a few may have merged.
  const double mean =
      static_cast<double>(rows->total()) / static_cast<double>(labels.groups->total());
  CsrMatrix members = members_of(algebra, labels);
  return {static_cast<int>(std::ceil(mean - 0.15)), std::move(labels), std::move(members)};
}

/// Finds the component of each unknown from its place in its node, or else from its neighbours.
SharedArray<std::int32_t> infer_components(DistributedAlgebra& algebra,
                                           const DistributedCsr& matrix, const Nodes& nodes) {
  const IndexMap& columns = *matrix.column_map;
  auto first = algebra.allocate<std::int32_t>(columns.size());
  if (nodes.uniform && nodes.uniform->size % nodes.size == 0) {
    algebra.map(matrix.rows, LabelUniformComponents{*nodes.uniform, nodes.size, first.get()});
    return first;
  }
  algebra.map(nodes.members.rows, NumberComponents{nodes.members, nodes.size, false, first.get()});
  // Each round reaches one layer further. Three settle the faces and edges of a cube, and two more
  // guess what is left.
  auto known = first;
  for (const bool may_guess : {false, false, false, true, true}) {
    algebra.update_ghosts(columns, known.get());
    auto inferred = algebra.allocate<std::int32_t>(columns.size());
    algebra.map(matrix.rows, InferComponents{matrix, nodes.size, may_guess, first.get(),
                                             known.get(), inferred.get()});
    known = std::move(inferred);
  }
  algebra.map(nodes.members.rows, NumberComponents{nodes.members, nodes.size, true, known.get()});
  return known;
}

void find_components(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                     MeshLayout& layout) {
  layout.components = layout.nodes.size;
  layout.component_of = infer_components(algebra, matrix, layout.nodes);
  algebra.update_ghosts(*matrix.column_map, layout.component_of.get());
}

/// Which vectors most rows map to nearly zero.
struct NullVectors {
  /// The constant on the row's own component. The layers of a thin scalar mesh can have the pattern
  /// of components, but fail this.
  bool has_translations;
  bool has_constant;
};

NullVectors sample_null_vectors(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                                const MeshLayout& layout) {
  constexpr double nearly_zero = 0.02;
  const Range own = own_samples(matrix);
  const Sums<4> hits = algebra.count(
      own.size(), SampleTranslations{matrix, own.first, layout.component_of.get(), nearly_zero});
  return {2 * hits.value[0] >= samples, 2 * hits.value[1] >= samples};
}

/// Finds components that the matrix's values bear out, and returns whether there are any. The
/// nodes along an edge of an element of high order have one pattern, so what was taken for one node
/// may be several of 3 or 2 unknowns.
bool confirm_components(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                        MeshLayout& layout, bool has_full_blocks) {
  for (int& size = layout.nodes.size; size > 1; size = std::min(size - 1, 3)) {
    find_components(algebra, matrix, layout);
    const auto [has_translations, has_constant] = sample_null_vectors(algebra, matrix, layout);
    // A mass matrix or rotations hide the translations, but the constant too. If it alone is null,
    // the problem is scalar.
    if (has_translations || (has_full_blocks && !has_constant)) {
      return true;
    }
  }
  return false;
}

MeshLayout layout_from_pattern(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                               bool needs_components) {
  const auto [uniform, fill] = fullest_layout(algebra, matrix);
  const bool is_consecutive = uniform.size > 1 && !uniform.is_by_component;
  // Eliminated supports shift the nodes that follow them.
  const bool is_aligned =
      is_consecutive &&
      algebra.count(uniform.nodes, CountSplitNodes{matrix, uniform}).value[0] == 0;
  const bool goes_by_twins = !is_aligned && has_twins(algebra, matrix);
  MeshLayout layout;
  if (goes_by_twins) {
    auto leaders = algebra.allocate<std::int32_t>(matrix.rows);
    algebra.map(matrix.rows, FindFirstTwins{matrix, leaders.get()});
    layout.nodes = nodes_of(algebra, std::move(leaders), matrix.row_map);
  } else if (uniform.size > 1) {
    layout.nodes = uniform_nodes(algebra, matrix.row_map, uniform.size, uniform.is_by_component);
  }
  constexpr double nearly_full = 0.9;
  const bool has_full_blocks = !goes_by_twins && is_consecutive && fill >= nearly_full;
  if (needs_components && !confirm_components(algebra, matrix, layout, has_full_blocks)) {
    return {};
  }
  return layout;
}

MeshLayout layout_from_coordinates(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                                   const PreconditionerConfig& config) {
  const MeshHints& mesh = config.mesh;
  MeshLayout layout;
  if (mesh.leaders) {
    layout.nodes = nodes_of(algebra, algebra.upload(*mesh.leaders), matrix.row_map);
    const int axes = mesh.coordinates.width;
    if (!mesh.has_components()) {
      const int modes = rigid_body_mode_count(axes);
      layout.nodes.size = 2 * layout.nodes.size > axes + modes ? modes : axes;
    }
  } else {
    const auto size =
        static_cast<int>(matrix.row_map->total() / algebra.total(mesh.coordinates.rows()));
    const BlockFill fills = block_fill(algebra, matrix, size);
    const bool is_by_component =
        config.options.block_size != size && fills.by_component > fills.consecutive;
    layout.nodes = uniform_nodes(algebra, matrix.row_map, size, is_by_component);
    layout.position_of = layout.nodes.labels.of;
  }
  if (!mesh.has_components()) {
    find_components(algebra, matrix, layout);
  }
  return layout;
}

}  // namespace

Nodes uniform_nodes(DistributedAlgebra& algebra, const SharedMap& rows, int size,
                    bool is_by_component) {
  const UniformLayout layout = layout_of(*rows, size, is_by_component);
  Labels labels{rows, algebra.map_of(layout.nodes), algebra.allocate<std::int32_t>(rows->own())};
  algebra.map(rows->own(), LabelUniformNodes{layout, labels.of.get()});
  CsrMatrix members = members_of(algebra, labels);
  return {size, std::move(labels), std::move(members), layout};
}

MeshLayout find_mesh_layout(DistributedAlgebra& algebra, const DistributedCsr& matrix,
                            const PreconditionerConfig& config) {
  const MeshHints& mesh = config.mesh;
  const std::optional<int> block_size = config.options.block_size;
  const bool has_vectors = !config.near_null_space.is_ones();
  const bool needs_components = !has_vectors && !mesh.has_components();
  MeshLayout layout;
  if (mesh.has_coordinates()) {
    layout = layout_from_coordinates(algebra, matrix, config);
  } else if (!block_size && mesh.leaders) {
    layout.nodes = nodes_of(algebra, algebra.upload(*mesh.leaders), matrix.row_map);
  } else if (!block_size) {
    layout = layout_from_pattern(algebra, matrix, needs_components);
  }
  if (!has_vectors && mesh.has_components()) {
    layout.component_of = algebra.upload(mesh.components);
    layout.components = mesh.component_count;
  }

  const bool is_system = has_vectors || layout.component_of || block_size.value_or(1) > 1;
  if (is_system && (block_size || !layout.nodes.labels.of)) {
    layout.nodes = uniform_nodes(algebra, matrix.row_map, block_size.value_or(1));
    if (!has_vectors && !layout.component_of) {
      find_components(algebra, matrix, layout);
    }
  }
  return layout;
}

int detect_node_size(DistributedAlgebra& algebra, const DistributedCsr& matrix) {
  const UniformLayout layout = fullest_layout(algebra, matrix).layout;
  return layout.is_by_component ? 1 : layout.size;
}

}  // namespace thalweg::detail
