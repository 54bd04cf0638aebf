// The passes that find the nodes of a mesh in its matrix, and the near-null space that they imply.
// The matrix has sorted rows, but for its ghosts, and a diagonal.
#pragma once

#include <algorithm>

#include "common/rigid_body_row.hpp"
#include "common/setup/matrix_passes.hpp"

namespace thalweg::detail {

/// A numbering in which every node has all of its `size` unknowns.
struct UniformLayout {
  Index nodes;
  int size;
  /// Whether all unknowns of one component come before those of the next. Otherwise those of a node
  /// are consecutive.
  bool is_by_component;
  /// So many consecutive unknowns of the first node are on earlier ranks. The parts of a node that
  /// ranks have split count as nodes.
  int lead = 0;

  THALWEG_HOST_DEVICE Index node_of(Index i) const {
    return is_by_component ? i % nodes : (i + lead) / size;
  }
  THALWEG_HOST_DEVICE Index component_of(Index i) const {
    return is_by_component ? i / nodes : (i + lead) % size;
  }
  THALWEG_HOST_DEVICE Index unknown(Index node, Index component) const {
    return is_by_component ? component * nodes + node : node * size + component - lead;
  }
};

struct LabelUniformNodes {
  UniformLayout layout;
  std::int32_t* node_of;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    node_of[i] = static_cast<std::int32_t>(layout.node_of(i));
  }
};

/// `components` must divide the size of a node.
struct LabelUniformComponents {
  UniformLayout layout;
  int components;
  std::int32_t* component_of;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    component_of[i] = static_cast<std::int32_t>(layout.component_of(i) % components);
  }
};

/// Returns a number below `count` that looks random, for the `draw`th choice in a sample.
THALWEG_HOST_DEVICE inline Index pick(Index sample, int draw, Index count) {
  return static_cast<Index>((mix_bits(4 * sample + draw) >> 32U) * count >> 32U);
}

/// Picks an entry, and another place in its block of `size` x `size`. Counts whether that place
/// holds an entry: for blocks of consecutive unknowns, for the same blocks shifted by one unknown,
/// and for blocks of unknowns that are ordered by component. The last count is of the samples,
/// since one in a ghost's column is not used.
struct SampleBlocks {
  CsrView matrix;
  /// The rank's samples are numbered from this, as in the other passes that take samples.
  Index first;
  int size;
  int lead;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index k) const {
    const Index sample = first + k;
    const Index rows = matrix.rows;
    const Index i = pick(sample, 0, rows);
    const Range row = matrix.row(i);
    const Index j = matrix.indices[row.first + pick(sample, 1, row.size())];
    if (j >= rows || rows < size) {
      return {};
    }
    const auto is_filled = [&](bool is_by_component, Index shift) {
      const UniformLayout layout{rows / size, size, is_by_component, lead};
      const auto mate = [&](Index unknown, int draw) {
        const Index node = layout.node_of((unknown + shift) % rows);
        return (layout.unknown(node, pick(sample, draw, size)) + rows - shift) % rows;
      };
      return matrix.find_in_block(mate(i, 2), mate(j, 3)) >= 0 ? 1.0 : 0.0;
    };
    return {is_filled(false, 0), is_filled(false, 1), is_filled(true, 0), 1};
  }
};

/// Whether two rows have the same pattern, as the unknowns of one node do.
THALWEG_HOST_DEVICE inline bool are_twins(const CsrView& matrix, Index i, Index j) {
  const Range one = matrix.row(i);
  const Range other = matrix.row(j);
  bool alike = one.size() == other.size();
  for (Index k = 0; alike && k < one.size(); ++k) {
    alike = matrix.indices[one.first + k] == matrix.indices[other.first + k];
  }
  return alike;
}

/// Returns the first row with the pattern of row i. Such rows are coupled, since each has a
/// diagonal entry.
THALWEG_HOST_DEVICE inline std::int32_t first_twin(const CsrView& matrix, Index i) {
  const Range row = matrix.row(i);
  for (Index k = row.first; k < row.end && matrix.indices[k] != i; ++k) {
    if (matrix.indices[k] < i && are_twins(matrix, i, matrix.indices[k])) {
      return matrix.indices[k];
    }
  }
  return static_cast<std::int32_t>(i);
}

/// Counts whether a random row has the pattern of an earlier one.
struct SampleTwins {
  CsrView matrix;
  Index first;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index k) const {
    const Index i = pick(first + k, 0, matrix.rows);
    return {first_twin(matrix, i) != i ? 1.0 : 0.0};
  }
};

/// Counts a layout's blocks of consecutive rows that begin in the middle of a node.
struct CountSplitNodes {
  CsrView matrix;
  UniformLayout layout;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index block) const {
    const Index i = layout.unknown(block, 0);
    return {block > 0 && are_twins(matrix, i - 1, i) ? 1.0 : 0.0};
  }
};

struct FindFirstTwins {
  CsrView matrix;
  std::int32_t* leaders;

  THALWEG_HOST_DEVICE void operator()(Index i) const { leaders[i] = first_twin(matrix, i); }
};

/// In a node with all `size` unknowns, or a multiple of that, they are the components in order. An
/// unknown of any other node gets a negative label, which stands for its place and its node's size.
/// With `must_guess`, those labels are replaced by the places.
struct NumberComponents {
  /// A row for each node, which lists its unknowns in ascending order.
  CsrView members;
  int size;
  bool must_guess;
  std::int32_t* component_of;

  THALWEG_HOST_DEVICE void operator()(Index node) const {
    const Range own = members.row(node);
    const auto present = static_cast<std::int32_t>(own.size() % size);
    for (Index k = 0; k < own.size(); ++k) {
      std::int32_t& component = component_of[members.indices[own.first + k]];
      const auto place = static_cast<std::int32_t>(k % size);
      if (!must_guess) {
        component = present == 0 ? place : -(present * size + place);
      } else if (component < 0) {
        component = place;
      }
    }
  }
};

/// Returns the sum of row i's entries in the columns of one component.
THALWEG_HOST_DEVICE inline double component_sum(const CsrView& matrix, Index i,
                                                const std::int32_t* component_of, int component) {
  const Range row = matrix.row(i);
  double sum = 0;
  for (Index k = row.first; k < row.end; ++k) {
    sum += component_of[matrix.indices[k]] == component ? matrix.values[k] : 0;
  }
  return sum;
}

/// Finds components for the unknowns of nodes that lack some. Neighbours with the same first label
/// are taken to lie on the same support, and so to have the same component.
struct InferComponents {
  CsrView matrix;
  int size;
  bool may_guess;
  /// These are the labels of NumberComponents, and what earlier rounds have made of them.
  const std::int32_t* first;
  const std::int32_t* known;
  std::int32_t* inferred;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    std::int32_t component = known[i];
    component = component < 0 ? by_translation(i) : component;
    component = component < 0 ? by_majority(i) : component;
    component = component < 0 && may_guess ? by_pull(i) : component;
    inferred[i] = component < 0 ? known[i] : component;
  }

  /// Returns the component whose translation exerts no force on the unknown, if just one does not.
  THALWEG_HOST_DEVICE std::int32_t by_translation(Index i) const {
    const double alike = component_sum(matrix, i, known, known[i]);
    double least = HUGE_VAL;
    double second = HUGE_VAL;
    std::int32_t best = no_label;
    for (int c = 0; c < size; ++c) {
      const double force = std::fabs(alike + component_sum(matrix, i, known, c));
      best = force < least ? c : best;
      second = std::min(second, std::max(least, force));
      least = std::min(least, force);
    }
    // The second force must stand out from the first, and from rounding.
    return 1e3 * least < second && second > 1e-9 * matrix.values[matrix.find_in_block(i, i)]
               ? best
               : no_label;
  }

  /// Returns the commonest component among the neighbours on the same support.
  THALWEG_HOST_DEVICE std::int32_t by_majority(Index i) const {
    const Range row = matrix.row(i);
    std::int32_t best = no_label;
    Index most = 0;
    for (int c = 0; c < size; ++c) {
      Index votes = 0;
      for (Index k = row.first; k < row.end; ++k) {
        votes += first[matrix.indices[k]] == first[i] && known[matrix.indices[k]] == c ? 1 : 0;
      }
      best = votes > most ? c : best;
      most = std::max(most, votes);
    }
    return best;
  }

  /// Returns the axis along which moving the known neighbours pulls the unknown hardest.
  THALWEG_HOST_DEVICE std::int32_t by_pull(Index i) const {
    std::int32_t best = no_label;
    double strongest = 0;
    for (int c = 0; c < size; ++c) {
      const double pull = -component_sum(matrix, i, known, c);
      best = pull > strongest ? c : best;
      strongest = std::max(strongest, pull);
    }
    return best;
  }
};

/// Counts whether a random row maps the constant on its own component to nearly zero, and whether
/// it so maps the constant on all unknowns.
struct SampleTranslations {
  CsrView matrix;
  Index first;
  const std::int32_t* component_of;
  double share;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index sample) const {
    const Index i = pick(first + sample, 0, matrix.rows);
    const double sum = component_sum(matrix, i, component_of, component_of[i]);
    const Range row = matrix.row(i);
    double total = 0;
    for (Index k = row.first; k < row.end; ++k) {
      total += matrix.values[k];
    }
    const double small = share * matrix.values[matrix.find_in_block(i, i)];
    return {std::fabs(sum) <= small ? 1.0 : 0.0, std::fabs(total) <= small ? 1.0 : 0.0};
  }
};

/// Writes a near-null space by rows: the rigid-body modes if there are coordinates, and otherwise a
/// constant for each component.
struct WriteNearNullSpace {
  const std::int32_t* component_of;
  /// Each unknown's row of the coordinates. Null means that each has its own.
  const std::int32_t* position_of;
  const double* coordinates;
  int axes;
  int width;
  double* items;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    double* const row = items + i * width;
    if (coordinates != nullptr) {
      const Index position = position_of != nullptr ? position_of[i] : i;
      write_rigid_body_row(coordinates + position * axes, axes, component_of[i], row);
      return;
    }
    for (int c = 0; c < width; ++c) {
      row[c] = c == component_of[i] ? 1 : 0;
    }
  }
};

}  // namespace thalweg::detail
