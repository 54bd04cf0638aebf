// Block Jacobi: the exact inverse of the diagonal blocks of the matrix.
#include "precond/inverse_factor.hpp"
#include "precond/nodes.hpp"

namespace thalweg::detail {
namespace {

class BlockJacobi final : public FactoredPreconditioner {
public:
  void set_up(SetupContext& context) override {
    // By default a block is as many whole nodes as fit in this many rows.
    constexpr int usual_rows = 8;
    DistributedAlgebra& algebra = *context.algebra;
    const DistributedCsr& matrix = context.entries;
    const std::optional<int> given = context.config.options.block_size;
    const int size = given ? *given : usual_rows - usual_rows % detect_node_size(algebra, matrix);
    const InverseFactor factor = invert_blocks(algebra, matrix, invert_diagonal(algebra, matrix),
                                               size, context.config.least_pivot);
    load(factor, context, size);
  }
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::block_jacobi>() {
  return std::make_unique<BlockJacobi>();
}

}  // namespace thalweg::detail
