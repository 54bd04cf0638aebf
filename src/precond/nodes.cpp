#include "precond/nodes.hpp"

#include <algorithm>
#include <cmath>

#include "base/mix_bits.hpp"
#include "base/threads.hpp"
#include "precond/amg/accumulator.hpp"
#include "precond/inverse_factor.hpp"

namespace thalweg::detail {
namespace {

/// The share of the blocks' places that hold entries, over a sample of the block rows.
double block_fill(const HostCsr& matrix, int size) {
  constexpr Index most_samples = 128;
  const Index nodes = matrix.rows / size;
  Index entries = 0;
  Index blocks = 0;
  std::vector<std::int32_t> others;
  for (Index sample = 0; sample < std::min(nodes, most_samples); ++sample) {
    const Index node =
        nodes <= most_samples ? sample : static_cast<Index>(mix_bits(sample) % nodes);
    others.assign(matrix.indices + matrix.offsets[node * size],
                  matrix.indices + matrix.offsets[(node + 1) * size]);
    entries += std::ssize(others);
    std::ranges::for_each(others, [&](std::int32_t& column) { column /= size; });
    std::ranges::sort(others);
    blocks += std::ranges::unique(others).begin() - others.begin();
  }
  return static_cast<double>(entries) / static_cast<double>(blocks * size * size);
}

}  // namespace

int detect_node_size(const HostCsr& matrix) {
  // Stencils of one unknown fill half of a block of two, and less of larger ones. Files leave out
  // entries that cancel, so true blocks need not be full either.
  constexpr double least_fill = 0.6;
  // The blocks of a divisor of the true size are as full, or a little fuller.
  constexpr double bonus_per_unknown = 0.025;
  int best = 1;
  double best_score = 0;
  for (int size = 2; size <= 6 && size <= matrix.rows; ++size) {
    const double fill = matrix.rows % size == 0 ? block_fill(matrix, size) : 0;
    const double score = fill + bonus_per_unknown * size;
    if (fill >= least_fill && score > best_score) {
      best = size;
      best_score = score;
    }
  }
  return best;
}

HostCsr amalgamate(const HostCsr& matrix, int node_size, int threads) {
  const cpu::Buffer<double> scale = unit_diagonal_scale(matrix, threads);
  const Index count = matrix.rows / node_size;
  return write_rows(count, count, 1, threads, [&](Range nodes, RowWriter& writer) {
    Accumulator squares(count);
    for (Index node = nodes.first; node < nodes.end; ++node) {
      for (Index i = node * node_size; i < (node + 1) * node_size; ++i) {
        const Range row = matrix.row(i);
        for (Index k = row.first; k < row.end; ++k) {
          const std::int32_t j = matrix.indices[k];
          const double value = scale[i] * matrix.values[k] * scale[j];
          squares.add(j / node_size, value * value);
        }
      }
      squares.drain([&](Index other, double square) {
        writer.add(other, other == node ? std::sqrt(square) : -std::sqrt(square));
      });
      writer.end_row();
    }
  });
}

}  // namespace thalweg::detail
