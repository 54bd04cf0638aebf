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
class ColumnSolve {
public:
  /// Solves for one member, beginning with the cycle given, if any.
  using SolveOne =
      std::function<Result(Index member, const Plan&, CorrectionSolver<T>* first_cycle)>;

  ColumnSolve(SolveParts<B, T>& parts, const ColumnJob<T>& job, const Plan& plan,
              SolveOne solve_one)
      : parts_(parts),
        backend_(parts.backend()),
        space_(parts.space()),
        job_(job),
        plan_(plan),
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
        job_.deliver(member, std::move(result));
      }
    }
    // `auto` needs a run to choose from.
    for (bool has_chosen = !plan_.adaptive; !has_chosen && !waiting.empty(); waiting.pop_front()) {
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
    std::vector<DescentScalars::Record> steps{};
  };

  /// Beyond these, further columns save next to nothing.
  static constexpr Index most_columns = 256;
  static constexpr Index most_bytes = Index{1} << 31;
  static constexpr Index least_columns = 4;

  Plan plan_of(Index member) const {
    Plan own = plan_;
    own.max_seconds = std::max(0.0, plan_.max_seconds - stopwatch_.seconds());
    if (!job_.step_sizes.empty()) {
      own.step_size = job_.step_sizes[member];
    }
    return own;
  }

  bool must_stop() const { return plan_.expiry(stopwatch_.seconds()) != StoppingTest::none; }

  /// Returns the member's steps.
  Index finish(Index member, CorrectionSolver<T>* first_cycle) {
    Result result = solve_one_(member, plan_of(member), first_cycle);
    const Index steps = result.iterations;
    job_.deliver(member, std::move(result));
    return steps;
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
    const Approach& approach = parts_.strategy().approach();
    const bool is_diagonal =
        approach.kind == Preconditioner::none || approach.kind == Preconditioner::jacobi;
    return plan_.fused && !plan_.callback && is_diagonal && !approach.mixed &&
           !parts_.bad_diagonal() && plan_.max_iterations > 0;
  }

  /// Returns the members that are left to take their turns.
  std::deque<Index> step_together(std::deque<Index> waiting) {
    std::unique_ptr<ColumnProduct<T>> product;
    Buffer<T> scaling;
    std::optional<ColumnDescent<B, T>> descent;
    Index capacity = std::min<Index>(
        std::ssize(waiting), std::clamp<Index>(most_bytes / (4 * sizeof(T) * (job_.size + 1)),
                                               least_columns, most_columns));
    while (!descent) {
      try {
        product = product ? std::move(product) : parts_.matrix().for_columns();
        if (!product) {
          return waiting;
        }
        scaling = parts_.diagonal_scaling();
        correction_ = backend_.template allocate<T>(job_.size);
        backend_.reserve_columns(capacity + column_alignment);
        descent.emplace(backend_, job_.size, capacity, *product, scaling.data());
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
      descent->reset(width);
      for (Index c = 0; c < width; ++c, waiting.pop_front()) {
        if (!admit(waiting.front(), *descent)) {
          left.push_back(waiting.front());
        }
      }
      run_columns(*descent, left);
    }
    return left;
  }

  /// Returns false for a member that needs no step.
  bool admit(Index member, ColumnDescent<B, T>& descent) {
    return with_inputs(member, [&](const T* b, const T* x, const Sums<4>& totals) {
      const double b_norm = SafeNorm::from(totals);
      const double tolerance = std::max(plan_.rtol * b_norm, plan_.atol);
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
      DescentScalars scalars{};
      scalars.begin(plan_.method == Method::cg, plan_of(member).step_size.value_or(0),
                    scale * std::max(tolerance, space_.epsilon() * norm), plan_.max_iterations);
      descent.add(residual, scale, scalars);
      columns_.push_back({member, norm});
      return true;
    });
  }

  /// A member that breaks down goes to `left`, since only a solve of its own can salvage its best
  /// x.
  void run_columns(ColumnDescent<B, T>& descent, std::deque<Index>& left) {
    if (!columns_.empty()) {
      descent.start();
    }
    while (!columns_.empty()) {
      descent.advance();
      const bool is_late = must_stop();
      std::vector<int> kept;
      std::vector<Column> going_on;
      for (int c = 0; c < std::ssize(columns_); ++c) {
        DescentScalars scalars = descent.scalars()[c];
        Column& column = columns_[c];
        for (Index k = std::ssize(column.steps); k < scalars.steps; ++k) {
          column.steps.push_back(scalars.log[k % steps_per_chunk]);
        }
        scalars.halted = is_late && scalars.halted == running ? step_limit : scalars.halted;
        if (scalars.halted == running) {
          kept.push_back(c);
          going_on.push_back(std::move(column));
        } else if (scalars.halted == target_met || scalars.halted == step_limit) {
          descent.take_correction(c, correction_.data());
          ReplayedDescent<B, T> cycle(parts_, column.norm, std::move(column.steps), scalars,
                                      correction_.data());
          finish(column.member, &cycle);
        } else {
          left.push_back(column.member);
        }
      }
      if (!kept.empty() && kept.size() < columns_.size()) {
        descent.compact(std::move(kept));
      }
      columns_ = std::move(going_on);
    }
  }

  SolveParts<B, T>& parts_;
  B& backend_;
  BackendSpace<B, T>& space_;
  const ColumnJob<T>& job_;
  const Plan& plan_;
  SolveOne solve_one_;
  Stopwatch stopwatch_;
  std::vector<Column> columns_;
  Buffer<T> b_storage_;
  Buffer<T> x_storage_;
  Buffer<T> correction_;
};

}  // namespace thalweg::detail
