// Block Jacobi: the exact inverse of the diagonal blocks of the matrix.
#include <algorithm>
#include <atomic>

#include "precond/bordered_cholesky.hpp"
#include "precond/inverse_factor.hpp"
#include "precond/nodes.hpp"

namespace thalweg::detail {
namespace {

/// Writes the inverse of the block's Cholesky factor. A row without a pivot is cut loose from the
/// others, which for a singular block gives a generalised inverse. Returns how many were.
Index invert_block(const HostCsr& matrix, const double* scale, Range block, double least_pivot,
                   BorderedCholesky& factor, std::vector<double>& solved, RowWriter& writer) {
  Index repairs = 0;
  std::vector<Index> members;
  std::vector<Index> places(block.size(), -1);
  factor.clear();
  for (Index i = block.first; i < block.end; ++i) {
    double* const couplings = factor.next_row();
    std::fill_n(couplings, factor.size(), 0.0);
    const Range row = matrix.row(i);
    for (Index k = row.first; k < row.end; ++k) {
      const Index j = matrix.indices[k];
      if (block.contains(j) && places[j - block.first] >= 0) {
        couplings[places[j - block.first]] = scale[i] * matrix.values[k] * scale[j];
      }
    }
    const double pivot = factor.eliminate();
    if (pivot > least_pivot) {
      solved.assign(couplings, couplings + factor.size());
      factor.back_substitute(solved.data());
      const double length = 1 / std::sqrt(pivot);
      for (Index k = 0; k < factor.size(); ++k) {
        if (solved[k] != 0) {
          writer.add(members[k], -solved[k] * length * scale[members[k]]);
        }
      }
      writer.add(i, length * scale[i]);
      places[i - block.first] = factor.size();
      members.push_back(i);
      factor.accept(pivot);
    } else {
      writer.add(i, scale[i]);
      ++repairs;
    }
    writer.end_row();
  }
  return repairs;
}

class BlockJacobi final : public FactoredPreconditioner {
public:
  void set_up(SetupContext& context) override {
    // By default a block is as many whole nodes as fit in this many rows.
    constexpr int usual_rows = 8;
    const int size = context.config.options.block_size.value_or(
        usual_rows - usual_rows % detect_node_size(context.entries));
    load(invert_blocks(context.entries, size, context.config), context, size);
  }
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::block_jacobi>() {
  return std::make_unique<BlockJacobi>();
}

cpu::Buffer<double> unit_diagonal_scale(const HostCsr& matrix, int threads) {
  cpu::Buffer<double> scale = diagonal_of(matrix, threads);
  cpu::for_each_share(matrix.rows, threads, [&](Range rows) {
    for (Index i = rows.first; i < rows.end; ++i) {
      scale[i] = scale[i] > 0 ? 1 / std::sqrt(scale[i]) : 0;
    }
  });
  return scale;
}

InverseFactor invert_blocks(const HostCsr& matrix, Index block_size,
                            const PreconditionerConfig& config) {
  const int threads = config.threads_for(matrix);
  const cpu::Buffer<double> scale = unit_diagonal_scale(matrix, threads);
  std::atomic<Index> repairs = 0;
  HostCsr rows = write_rows(
      matrix.rows, matrix.rows, block_size, threads, [&](Range blocks, RowWriter& writer) {
        BorderedCholesky factor;
        std::vector<double> solved;
        for (Index b = blocks.first; b < blocks.end; ++b) {
          const Range block{b * block_size, std::min((b + 1) * block_size, matrix.rows)};
          repairs +=
              invert_block(matrix, scale.data(), block, config.least_pivot, factor, solved, writer);
        }
      });
  return {std::move(rows), repairs};
}

}  // namespace thalweg::detail
