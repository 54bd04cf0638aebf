// Many solves with one matrix. The members step together where the method allows, and leave the
// others as they finish; the rest take their turns.
#pragma once

#include <deque>

#include "batch/multi_rhs_job.hpp"
#include "batch/replayed_descent.hpp"
#include "control/termination.hpp"
#include "krylov/cg_multi_rhs.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class MultiRhsSolve {
public:
  /// Solves for one member, beginning with the cycle given, if any.
  using SolveOne =
      std::function<Result(Index member, const ResolvedOptions&, CorrectionSolver<T>* first_cycle)>;

  MultiRhsSolve(Workspace<B, T>& parts, const MultiRhsJob<T>& job, const ResolvedOptions& options,
                SolveOne solve_one)
      : parts_(parts),
        backend_(parts.backend()),
        space_(parts.space()),
        job_(job),
        options_(options),
        solve_one_(std::move(solve_one)) {}

  void run() && {
    std::deque<Index> waiting;
    for (const Index member : job_.members) {
      if (is_finite(member)) {
        waiting.push_back(member);
      } else {
        Result result;
        non_finite_input().put_into(result);
        result.objective = result.gradient_norm = result.residual_norm = result.relative_residual =
            std::nan("");
        job_.on_result(member, std::move(result));
      }
    }
    // `auto` needs a run to choose from.
    for (bool has_chosen = !options_.selection.adaptive; !has_chosen && !waiting.empty();
         waiting.pop_front()) {
      has_chosen = finish(waiting.front(), nullptr) > 0;
    }
    if (waiting.size() > 1 && can_step_together()) {
      waiting = step_together(std::move(waiting));
    }
    for (const Index member : waiting) {
      finish(member, nullptr);
    }
  }

private:
  template <class Item>
  using Buffer = typename B::template Buffer<Item>;

  struct Column {
    Index member;
    double norm;
    std::vector<CgScalars::Record> iterations{};
  };

  /// Beyond these, further columns save next to nothing.
  static constexpr Index most_columns = 256;
  static constexpr Index most_bytes = Index{1} << 31;
  static constexpr Index least_columns = 4;

  ResolvedOptions options_of(Index member) const {
    ResolvedOptions own = options_;
    own.time_limit.max_seconds =
        std::max(0.0, options_.time_limit.max_seconds - stopwatch_.seconds());
    if (!job_.step_sizes.empty()) {
      own.step_size = job_.step_sizes[member];
    }
    return own;
  }

  bool must_stop() const {
    return options_.time_limit.check(stopwatch_.seconds()) != StoppingTest::none;
  }

  /// Returns the member's steps.
  Index finish(Index member, CorrectionSolver<T>* first_cycle) {
    Result result = solve_one_(member, options_of(member), first_cycle);
    const Index iterations = result.iterations;
    job_.on_result(member, std::move(result));
    return iterations;
  }

  /// Returns use(b, x, the totals of MeasureInputs), with the member's vectors in back-end memory.
  template <class Use>
  auto with_inputs(Index member, const Use& use) {
    const StagedVector<B, const T> b(backend_, job_.b_of(member), b_storage_);
    const StagedVector<B, const T> x(backend_, job_.x_of(member), x_storage_);
    return use(b.data(), x.data(), space_.measure(MeasureInputs<T>{b.data(), x.data()}));
  }

  bool is_finite(Index member) {
    return with_inputs(member, [](const T* /*b*/, const T* /*x*/, const Sums<4>& totals) {
      return std::isfinite(SafeNorm::from(totals)) && std::isfinite(totals.value[3]);
    });
  }

  bool can_step_together() {
    const Approach& approach = parts_.selection().approach();
    const bool is_diagonal =
        approach.kind == Preconditioner::none || approach.kind == Preconditioner::jacobi;
    return options_.fused && !options_.callback && is_diagonal && !approach.mixed &&
           !parts_.bad_diagonal() && options_.max_iterations > 0;
  }

  /// Returns the members that are left to take their turns.
  std::deque<Index> step_together(std::deque<Index> waiting) {
    std::unique_ptr<Spmm<T>> product;
    Buffer<T> scaling;
    std::optional<MultiRhsCg<B, T>> cg;
    Index capacity = std::min<Index>(
        std::ssize(waiting), std::clamp<Index>(most_bytes / (4 * sizeof(T) * (job_.size + 1)),
                                               least_columns, most_columns));
    while (!cg) {
      try {
        product = product ? std::move(product) : parts_.matrix().make_spmm();
        if (!product) {
          return waiting;
        }
        scaling = parts_.diagonal_scaling();
        correction_ = backend_.template allocate<T>(job_.size);
        backend_.reserve_columns(capacity + column_alignment);
        cg.emplace(backend_, job_.size, capacity, *product, scaling.data());
      } catch (const OutOfMemory&) {
        if (capacity <= least_columns) {
          return waiting;
        }
        capacity /= 2;
      }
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
    return left;
  }

  /// Returns false for a member that needs no step.
  bool admit(Index member, MultiRhsCg<B, T>& cg) {
    return with_inputs(member, [&](const T* b, const T* x, const Sums<4>& totals) {
      const double b_norm = SafeNorm::from(totals);
      const double tolerance = std::max(options_.rtol * b_norm, options_.atol);
      const T* residual = b;
      if (totals.value[3] != 0) {
        parts_.matrix().residual(b, x, correction_.data());
        residual = correction_.data();
      }
      const double norm = space_.norm(Vector::borrow(residual));
      if (b_norm == 0 || !std::isfinite(norm) || norm <= tolerance || must_stop()) {
        return false;
      }
      const double scale = 1 / power_of_two_near(norm);
      CgScalars scalars{};
      scalars.begin(options_.method == Method::cg, options_of(member).step_size.value_or(0),
                    scale * std::max(tolerance, space_.epsilon() * norm), options_.max_iterations);
      cg.add(residual, scale, scalars);
      columns_.push_back({member, norm});
      return true;
    });
  }

  /// A member that breaks down goes to `left`, since only a solve of its own can salvage its best
  /// x.
  void run_columns(MultiRhsCg<B, T>& cg, std::deque<Index>& left) {
    if (!columns_.empty()) {
      cg.start();
    }
    while (!columns_.empty()) {
      cg.advance();
      const bool is_late = must_stop();
      std::vector<int> kept;
      std::vector<Column> going_on;
      for (int c = 0; c < std::ssize(columns_); ++c) {
        CgScalars scalars = cg.scalars()[c];
        Column& column = columns_[c];
        for (Index k = std::ssize(column.iterations); k < scalars.iterations; ++k) {
          column.iterations.push_back(scalars.log[k % iterations_per_chunk]);
        }
        scalars.halted = is_late && scalars.halted == running ? iteration_limit : scalars.halted;
        if (scalars.halted == running) {
          kept.push_back(c);
          going_on.push_back(std::move(column));
        } else if (scalars.halted == target_met || scalars.halted == iteration_limit) {
          cg.take_correction(c, correction_.data());
          ReplayedDescent<B, T> cycle(parts_, column.norm, std::move(column.iterations), scalars,
                                      correction_.data());
          finish(column.member, &cycle);
        } else {
          left.push_back(column.member);
        }
      }
      if (!kept.empty() && kept.size() < columns_.size()) {
        cg.compact(std::move(kept));
      }
      columns_ = std::move(going_on);
    }
  }

  Workspace<B, T>& parts_;
  B& backend_;
  BackendSpace<B, T>& space_;
  const MultiRhsJob<T>& job_;
  const ResolvedOptions& options_;
  SolveOne solve_one_;
  Stopwatch stopwatch_;
  std::vector<Column> columns_;
  Buffer<T> b_storage_;
  Buffer<T> x_storage_;
  Buffer<T> correction_;
};

}  // namespace thalweg::detail
