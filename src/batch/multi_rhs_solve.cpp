#include "batch/multi_rhs_solve.hpp"

#include <deque>

#include "batch/batch_result.hpp"

namespace thalweg::detail {
namespace {

/// Beyond this, further columns save next to nothing.
constexpr Index most_bytes = Index{1} << 31;
constexpr Index least_columns = 4;

template <class T>
class MultiRhsSolve {
public:
  MultiRhsSolve(LinearSolver<T>& solver, const MultiRhsJob<T>& job, const ResolvedOptions& options)
      : solver_(solver),
        workspace_(solver.workspace()),
        space_(solver.executor().space()),
        job_(job),
        options_(options) {}

  void run() && {
    space_.check_placement(job_.b, "b");
    space_.check_placement(job_.x, "x");
    std::deque<Index> waiting;
    for (const Index member : job_.members) {
      const auto [b, x] = solver_.stage(job_.b_of(member), job_.x_of(member));
      const auto [b_norm, x_size] = space_.measure_inputs(b, x);
      if (std::isfinite(b_norm) && std::isfinite(x_size)) {
        waiting.push_back(member);
      } else {
        job_.on_result(member, refused_member(non_finite_input()));
      }
    }
    // Automatic selection needs a run to choose from. A column beside others costs about a third of
    // a solve of its own.
    workspace_.selection().expect_solves(static_cast<double>(std::ssize(waiting) - 1) / 3);
    for (bool has_chosen = !options_.selection.adaptive; !has_chosen && !waiting.empty();
         waiting.pop_front()) {
      has_chosen = finish(waiting.front(), nullptr) > 0;
    }
    if (waiting.size() > 1 && can_iterate_together()) {
      iterate_together(waiting);
    }
    for (const Index member : waiting) {
      finish(member, nullptr);
    }
  }

private:
  struct Column {
    Index member;
    FinishedRun run;
  };

  ResolvedOptions options_of(Index member) const {
    ResolvedOptions own = options_;
    if (!job_.step_sizes.empty()) {
      own.step_size = job_.step_sizes[member];
    }
    return own;
  }

  bool must_stop() const { return options_.time_limit.check() != StoppingTest::none; }

  /// Solves for one member, going on from `first` if that is given. Returns its iterations.
  Index finish(Index member, const FinishedRun* first) {
    Result result = solver_.solve(job_.b_of(member), job_.x_of(member), options_of(member), first);
    const Index iterations = result.iterations;
    job_.on_result(member, std::move(result));
    return iterations;
  }

  bool can_iterate_together() {
    const PreconditionerConfig& config = workspace_.selection().config();
    return options_.uses_cg_kernels && !options_.given.callback && !config.mixed &&
           !workspace_.bad_diagonal() && workspace_.structure().null_space() == nullptr &&
           options_.max_iterations > 0;
  }

  /// Returns nothing for a preconditioner that takes only single vectors.
  std::optional<ColumnPreconditioner> make_preconditioner(Index capacity) {
    const Preconditioner kind = workspace_.selection().config().kind;
    ColumnPreconditioner made;
    if (!is_diagonal(kind)) {
      made = workspace_.preconditioner_for_columns(pitch_for(capacity, sizeof(float)));
      if (!made.apply) {
        return std::nullopt;
      }
    }
    const bool is_jacobi = kind == Preconditioner::jacobi;
    made.inverse_diagonal =
        space_.reciprocals(is_jacobi ? workspace_.matrix().diagonal() : Vector(), space_);
    return made;
  }

  /// Halves `capacity` until the columns fit in memory. Returns null if even a few do not, or if
  /// the matrix or the preconditioner has no form for multi-vectors.
  std::unique_ptr<MultiRhsSolver> make_cg(Index& capacity) {
    for (;; capacity /= 2) {
      try {
        correction_ = space_.allocate();
        const auto preconditioner = make_preconditioner(capacity);
        return preconditioner ? solver_.executor().make_multi_rhs_cg(workspace_.matrix(),
                                                                     *preconditioner, capacity)
                              : nullptr;
      } catch (const OutOfMemory&) {
        if (capacity <= least_columns) {
          return nullptr;
        }
      }
    }
  }

  /// Leaves in `waiting` the members that must be solved one at a time.
  void iterate_together(std::deque<Index>& waiting) {
    // CG has four multi-vectors, and a built preconditioner up to about three.
    const Index vectors = is_diagonal(workspace_.selection().config().kind) ? 4 : 7;
    const Index affordable = most_bytes / (vectors * space_.item_bytes() * (job_.size + 1));
    Index capacity =
        std::min(std::ssize(waiting), std::clamp(affordable, least_columns, largest_pitch));
    const std::unique_ptr<MultiRhsSolver> cg = make_cg(capacity);
    if (!cg) {
      return;
    }
    std::deque<Index> left;
    while (!waiting.empty()) {
      const Index width = std::min(capacity, std::ssize(waiting));
      cg->reset(width);
      for (Index c = 0; c < width; ++c, waiting.pop_front()) {
        if (!admit(waiting.front(), *cg)) {
          left.push_back(waiting.front());
        }
      }
      run_columns(*cg, left);
    }
    waiting = std::move(left);
  }

  /// Adds a member as a column, or returns false if it needs no iteration.
  bool admit(Index member, MultiRhsSolver& cg) {
    auto [b, x] = solver_.stage(job_.b_of(member), job_.x_of(member));
    const RightHandSide side = workspace_.structure().pose(b, x, options_);
    if (!side.starts_at_zero) {
      workspace_.matrix().residual(side.reachable, x, correction_);
    }
    const Vector& residual = side.starts_at_zero ? side.reachable : correction_;
    const double norm = space_.norm(residual);
    if (!std::isfinite(norm) || norm <= side.tolerance || must_stop()) {
      return false;
    }
    const ResidualScale scale = ResidualScale::for_norm(norm);
    CgScalars scalars{};
    scalars.begin(options_.method == Method::cg, options_of(member).step_size.value_or(0),
                  scale.factor * std::max(side.tolerance, space_.epsilon() * norm),
                  options_.max_iterations);
    cg.add(residual, scale, scalars);
    columns_.push_back({member, {.scale = scale, .correction = correction_}});
    return true;
  }

  /// A member that breaks down goes to `left`, since only a solve of its own can salvage its best
  /// x.
  void run_columns(MultiRhsSolver& cg, std::deque<Index>& left) {
    if (!columns_.empty()) {
      cg.start();
    }
    while (!columns_.empty()) {
      const std::vector<CgScalars>& all = cg.advance();
      const bool is_late = must_stop();
      std::vector<int> kept;
      std::vector<Column> going_on;
      for (int c = 0; c < std::ssize(columns_); ++c) {
        auto& [member, run] = columns_[c];
        for (Index k = std::ssize(run.iterations); k < all[c].iterations; ++k) {
          run.iterations.push_back(all[c].log[k % iterations_per_chunk]);
        }
        run.last = static_cast<const CgState&>(all[c]);
        if (run.last.halted == running && !is_late) {
          kept.push_back(c);
          going_on.push_back(std::move(columns_[c]));
        } else if (!is_breakdown(run.last.halted)) {
          cg.take_correction(c, correction_);
          finish(member, &run);
        } else {
          left.push_back(member);
        }
      }
      if (!kept.empty() && kept.size() < columns_.size()) {
        cg.compact(std::move(kept));
      }
      columns_ = std::move(going_on);
    }
  }

  LinearSolver<T>& solver_;
  Workspace& workspace_;
  ArraySpace<T>& space_;
  const MultiRhsJob<T>& job_;
  const ResolvedOptions& options_;
  std::vector<Column> columns_;
  /// Holds a member's residual on its way into a column, and its correction on the way out.
  Vector correction_;
};

}  // namespace

template <class T>
void solve_multi_rhs(LinearSolver<T>& solver, const MultiRhsJob<T>& job,
                     const ResolvedOptions& options) {
  run_and_wait(solver.executor().space(), [&] { MultiRhsSolve<T>(solver, job, options).run(); });
}

template void solve_multi_rhs(LinearSolver<float>&, const MultiRhsJob<float>&,
                              const ResolvedOptions&);
template void solve_multi_rhs(LinearSolver<double>&, const MultiRhsJob<double>&,
                              const ResolvedOptions&);

}  // namespace thalweg::detail
