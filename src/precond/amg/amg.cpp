// Smoothed-aggregation algebraic multigrid (Vanek, Mandel and Brezina, 1996), applied as a V-cycle.
//
// With S the smoother and C the cycle on the next level, the cycle is
// 2S - SAS + (I - SA) P C P' (I - AS). That is symmetric, and positive definite as long as the
// smoother converges.
#include "precond/amg/coarsening.hpp"
#include "precond/chebyshev.hpp"
#include "precond/nodes.hpp"

namespace thalweg::detail {
namespace {

class Multigrid final : public AbstractPreconditioner {
public:
  /// A level's aggregates need its matrix, so the first set-up adds them to the analysis.
  void analyse(SetupContext& context) override {
    const std::optional<int> given = context.config.options.block_size;
    analysis_ = {given ? *given : detect_node_size(context.entries), {}};
  }

  /// Each level goes to the back end as soon as it is made, and leaves the host.
  void set_up(SetupContext& context) override {
    TallMatrix near_null_space = context.config.near_null_space;
    if (near_null_space.is_ones()) {
      near_null_space = translations(context.entries.rows, analysis_.node_size);
    }
    Coarsening coarsening(std::exchange(context.entries, {}), std::move(near_null_space), analysis_,
                          context.config);
    counts_ = {.block_size = analysis_.node_size};
    while (add_level(coarsening, context)) {
    }
    counts_.repairs = coarsening.repairs();
  }

  void apply(const Vector& r, Vector& z) override { cycle(0, r, z); }

  void release() override {
    levels_.clear();
    coarse_solver_ = {};
  }

  SetupCounts statistics() const override { return counts_; }

private:
  struct Level {
    std::unique_ptr<Space> space;
    PolynomialSmoother smoother;
    /// These are empty on a last level that could be neither coarsened nor inverted.
    VectorMap restriction{};
    VectorMap prolongation{};
    Vector coarse_b{};
    Vector coarse_x{};
  };

  /// Loads the current level of `coarsening`, and returns whether another follows.
  bool add_level(Coarsening& coarsening, SetupContext& context) {
    const Index entries = coarsening.matrix().entries();
    auto owned_space =
        context.storage.sibling(coarsening.matrix().rows, context.storage.is_single());
    Space& space = *owned_space;
    ++counts_.levels;
    counts_.level_rows += space.size();
    counts_.level_entries += entries;
    if (coarsening.can_be_inverted()) {
      const InverseFactor factor = coarsening.inverse();
      coarse_solver_ = load_factor(space, factor.rows, 1);
      counts_.stored += 2 * factor.rows.entries();
      counts_.work += 2 * factor.rows.entries();
      return false;
    }

    // A dense matrix is used in place, and so would change under a preconditioner that is kept.
    LoadedMatrix& finest = context.matrix.local();
    const bool shares_matrix = levels_.empty() && finest.is_sparse;
    counts_.stored += shares_matrix ? 0 : entries;
    levels_.push_back(
        {std::move(owned_space),
         {space, shares_matrix ? finest.product_in(space) : space.load_csr(coarsening.matrix()),
          space.make(coarsening.inverse_diagonal()), coarsening.smoother()}});
    Level& level = levels_.back();
    const Index degree = std::ssize(level.smoother.weights);
    const std::optional<Transfers> transfers = coarsening.descend();
    if (!transfers) {
      counts_.work += (degree - 1) * entries;
      return false;
    }
    level.restriction = space.load_csr(transfers->restriction);
    level.prolongation = space.load_csr(transfers->prolongation);
    level.coarse_b = space.allocate_bytes(transfers->restriction.rows * space.item_bytes());
    level.coarse_x = space.allocate_bytes(transfers->restriction.rows * space.item_bytes());
    counts_.stored += 2 * transfers->prolongation.entries();
    counts_.work += 2 * (degree * entries + transfers->prolongation.entries());
    return true;
  }

  void cycle(std::size_t depth, const Vector& b, Vector& x) {
    if (depth == levels_.size()) {
      coarse_solver_(b, x);
      return;
    }
    Level& level = levels_[depth];
    level.smoother.smooth(b, x, true);
    if (!level.restriction) {
      return;
    }
    Vector& work = level.smoother.work;
    level.smoother.matrix(x, work);
    level.space->subtract_from(b, work);
    level.restriction(work, level.coarse_b);
    cycle(depth + 1, level.coarse_b, level.coarse_x);
    level.prolongation(level.coarse_x, work);
    level.space->add_to(work, x);
    level.smoother.smooth(b, x, false);
  }

  MultigridAnalysis analysis_;
  std::vector<Level> levels_;
  VectorMap coarse_solver_;
  SetupCounts counts_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::amg>() {
  return std::make_unique<Multigrid>();
}

}  // namespace thalweg::detail
