// The passes that find the nodes of a mesh in its matrix, and the near-null space that they imply.
// The matrix has sorted rows.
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

  THALWEG_HOST_DEVICE Index node_of(Index i) const {
    return is_by_component ? i % nodes : i / size;
  }
  THALWEG_HOST_DEVICE Index component_of(Index i) const {
    return is_by_component ? i / nodes : i % size;
  }
  THALWEG_HOST_DEVICE Index unknown(Index node, Index component) const {
    return is_by_component ? component * nodes + node : node * size + component;
  }
};

struct LabelUniformNodes {
  UniformLayout layout;
  std::int32_t* node_of;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    node_of[i] = static_cast<std::int32_t>(layout.node_of(i));
  }
};

/// Returns a number below `count` that looks random, for the `draw`th choice in a sample.
THALWEG_HOST_DEVICE inline Index pick(Index sample, int draw, Index count) {
  return static_cast<Index>((mix_bits(4 * sample + draw) >> 32U) * count >> 32U);
}

/// Picks an entry, and another place in its block of `size` x `size`. Counts whether that place
/// holds an entry: for blocks of consecutive unknowns, for the same blocks shifted by one unknown,
/// and for blocks of unknowns that are ordered by component.
struct SampleBlocks {
  CsrView matrix;
  int size;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index sample) const {
    const Index rows = matrix.rows;
    const Index i = pick(sample, 0, rows);
    const Range row = matrix.row(i);
    const Index j = matrix.indices[row.first + pick(sample, 1, row.size())];
    const auto is_filled = [&](bool is_by_component, Index shift) {
      const UniformLayout layout{rows / size, size, is_by_component};
      const auto mate = [&](Index unknown, int draw) {
        const Index node = layout.node_of((unknown + shift) % rows);
        return (layout.unknown(node, pick(sample, draw, size)) + rows - shift) % rows;
      };
      return matrix.find(mate(i, 2), mate(j, 3)) >= 0 ? 1.0 : 0.0;
    };
    return {is_filled(false, 0), is_filled(false, 1), is_filled(true, 0)};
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
  for (Index k = row.first; k < row.end && matrix.indices[k] < i; ++k) {
    if (are_twins(matrix, i, matrix.indices[k])) {
      return matrix.indices[k];
    }
  }
  return static_cast<std::int32_t>(i);
}

/// Counts whether a random row has the pattern of an earlier one.
struct SampleTwins {
  CsrView matrix;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index sample) const {
    const Index i = pick(sample, 0, matrix.rows);
    return {first_twin(matrix, i) != i ? 1.0 : 0.0};
  }
};

/// Counts the blocks of `size` consecutive rows that begin in the middle of a node.
struct CountSplitNodes {
  CsrView matrix;
  int size;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index block) const {
    return {block > 0 && are_twins(matrix, block * size - 1, block * size) ? 1.0 : 0.0};
  }
};

struct FindFirstTwins {
  CsrView matrix;
  std::int32_t* leaders;

  THALWEG_HOST_DEVICE void operator()(Index i) const { leaders[i] = first_twin(matrix, i); }
};

/// In a node with all `size` unknowns, they are the components in order. In any other node they are
/// left unknown, unless `must_guess`.
struct NumberComponents {
  /// A row for each node, which lists its unknowns in ascending order.
  CsrView members;
  int size;
  bool must_guess;
  std::int32_t* component_of;

  THALWEG_HOST_DEVICE void operator()(Index node) const {
    const Range own = members.row(node);
    for (Index k = 0; k < own.size(); ++k) {
      std::int32_t& component = component_of[members.indices[own.first + k]];
      if (!must_guess) {
        component = own.size() == size ? static_cast<std::int32_t>(k) : no_label;
      } else if (component == no_label) {
        component = static_cast<std::int32_t>(k % size);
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

/// Gives an unknown the component that its known neighbours pull it along: moving them all along
/// one axis exerts a force that is mostly along the same axis.
struct InferComponents {
  CsrView matrix;
  int size;
  const std::int32_t* known;
  std::int32_t* inferred;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    std::int32_t best = known[i];
    double strongest = 0;
    for (int c = 0; c < size && known[i] == no_label; ++c) {
      const double pull = -component_sum(matrix, i, known, c);
      best = pull > strongest ? c : best;
      strongest = std::max(strongest, pull);
    }
    inferred[i] = best;
  }
};

/// Counts whether a random row maps the constant on its own component to nearly zero.
struct SampleTranslations {
  CsrView matrix;
  const std::int32_t* component_of;
  double share;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index sample) const {
    const Index i = pick(sample, 0, matrix.rows);
    const double sum = component_sum(matrix, i, component_of, component_of[i]);
    return {std::fabs(sum) <= share * matrix.values[matrix.find(i, i)] ? 1.0 : 0.0};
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
