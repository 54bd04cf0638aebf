// Smoothed-aggregation algebraic multigrid (Vanek, Mandel and Brezina, 1996).
#include "precond/amg/coarsening.hpp"
#include "precond/amg/coarsest_level.hpp"
#include "precond/amg/cycle.hpp"
#include "precond/amg/smoother.hpp"
#include "precond/amg/tuning.hpp"

namespace thalweg::detail {
namespace {

/// Loads each level as soon as it is made, after which its CSR form is freed.
class HierarchyBuilder {
public:
  HierarchyBuilder(SetupContext& context, MultigridAnalysis& analysis, ReusedCholesky& coarsest)
      : context_(context),
        coarsest_(coarsest),
        options_(context.config.options),
        algebra_(*context.algebra),
        coarsening_(algebra_, std::exchange(context.entries, {}), analysis, context.config),
        counts_{.block_size = analysis.layout.nodes.size} {}

  std::vector<MultigridLevel> build() {
    std::vector<MultigridLevel> levels;
    do {
      levels.push_back(next_level());
    } while (levels.back().restriction);
    // A copy of the system's matrix in float is made last if it can be, past the peak of memory.
    if (MultigridLevel& finest = levels.front(); !finest.inverse && !finest.smoother.matrix) {
      finest.smoother.matrix = context_.matrix.fused_product_in(*finest.space);
    }
    counts_.repairs += coarsening_.repairs();
    return levels;
  }

  const SetupCounts& counts() const { return counts_; }

private:
  MultigridLevel next_level() {
    const DistributedCsr& matrix = coarsening_.level().matrix;
    const std::shared_ptr<const Partition> partition = matrix.row_map->partition();
    MultigridLevel level{context_.storage.sibling(matrix.rows, context_.storage.is_single())};
    level.space->set_partition(partition);
    ++counts_.levels;
    counts_.level_rows += matrix.rows;
    counts_.level_entries += matrix.entries;
    if (coarsening_.is_small() && (!partition || partition->owners() == 1)) {
      invert(level);
    } else {
      coarsen(level);
    }
    return level;
  }

  void invert(MultigridLevel& level) {
    const CoarsestCounts counts =
        invert_coarsest(algebra_, coarsening_.level(), context_.config, coarsest_, level);
    counts_.repairs += counts.repairs;
    counts_.stored += counts.entries;
    counts_.work += visits_ * counts.entries;
  }

  void coarsen(MultigridLevel& level) {
    Space& space = *level.space;
    const int depth = coarsening_.depth();
    const Index entries = coarsening_.level().matrix.entries;
    // A dense matrix is used in place, and so would change under a preconditioner that is kept.
    LoadedMatrix& finest = context_.matrix;
    const bool shares_matrix = depth == 0 && finest.is_sparse;
    counts_.stored += shares_matrix ? 0 : entries;
    const int degree = options_.smoother_degree.value_or(amg_tuning::smoother_degree(
        depth, coarsening_.level().entries, coarsening_.first_entries()));
    FusedProduct matrix;
    if (!shares_matrix) {
      matrix = load_product(algebra_, space, coarsening_.level().matrix);
    } else if (needs_lanczos(coarsening_.level(), depth)) {
      matrix = finest.fused_product_in(space);
    }
    auto [smoother, largest_eigenvalue] = make_smoother(
        algebra_, space, std::move(matrix), coarsening_.level(), depth, degree, context_.config);
    level.smoother = std::move(smoother);

    std::optional<Transfers> transfers = coarsening_.descend(largest_eigenvalue);
    if (!transfers &&
        is_worth_factorising(algebra_, coarsening_.level(), coarsening_.first_entries())) {
      level.smoother = {};
      invert(level);
      return;
    }
    if (!transfers) {
      counts_.work += visits_ * (degree - 1) * entries;
      return;
    }
    const Index transferred = transfers->prolongation.entries;
    level.restriction = load_product(algebra_, space, std::exchange(transfers->restriction, {}));
    level.prolongation = load_product(algebra_, space, transfers->prolongation);
    visits_ *= depth > 0 && options_.cycle == Cycle::w ? 2 : 1;
    counts_.stored += 2 * transferred;
    counts_.work += visits_ * 2 * (degree * entries + transferred);
  }

  SetupContext& context_;
  ReusedCholesky& coarsest_;
  const Options& options_;
  DistributedAlgebra& algebra_;
  Coarsening coarsening_;
  SetupCounts counts_;
  /// How often a cycle visits the level that was added last.
  Index visits_ = 1;
};

class Multigrid final : public AbstractPreconditioner {
public:
  /// A level's aggregates need its matrix, so the first set-up adds them to the analysis.
  void analyse(SetupContext& context) override {
    coarsest_ = {};
    analysis_ = {find_mesh_layout(*context.algebra, context.entries, context.config)};
  }

  void set_up(SetupContext& context) override {
    HierarchyBuilder builder(context, analysis_, coarsest_);
    cycle_ = std::make_unique<MultigridCycle>(builder.build(),
                                              context.config.options.cycle.value_or(Cycle::v), 1);
    counts_ = builder.counts();
  }

  void apply(const Vector& r, Vector& z) override { cycle_->apply(r, z, 1); }

  ColumnMap for_columns(LoadedMatrix& matrix, Index most_pitch) override {
    std::vector<MultigridLevel> levels = cycle_->levels();
    // The system's own format may be one that takes no multi-vectors.
    if (MultigridLevel& finest = levels.front(); !finest.inverse && matrix.is_sparse) {
      finest.smoother.matrix = finest.space->load_csr(matrix.sparse_entries());
    }
    return [cycle = MultigridCycle(std::move(levels), cycle_->shape(), most_pitch)](
               const Vector& r, Vector& z, Index pitch) { cycle.apply(r, z, pitch); };
  }

  void release() override {
    cycle_.reset();
    coarsest_.release();
  }
  SetupCounts statistics() const override { return counts_; }

private:
  MultigridAnalysis analysis_;
  ReusedCholesky coarsest_;
  std::unique_ptr<MultigridCycle> cycle_;
  SetupCounts counts_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::amg>() {
  return std::make_unique<Multigrid>();
}

}  // namespace thalweg::detail
