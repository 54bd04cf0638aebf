// One solve: cycles of descent, each followed by a check of the true residual.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "methods/endings.hpp"
#include "methods/quadratic_descent.hpp"
#include "methods/staged_vector.hpp"

namespace thalweg::detail {

/// The parts of a linear system that outlive a solve.
template <Backend B, class T>
struct LinearSystem {
  B& backend;
  Index size;
  Operator<T>& matrix;
  QuadraticDescent<B, T>& descent;
  /// Back-end memory for max_sums totals.
  double* totals;
  std::optional<BadDiagonal> bad_diagonal;
};

/// A cycle runs until the recurrence claims success. Its correction is then added to x and the
/// residual is recomputed. If rounding has opened a gap between the two, a further cycle starts
/// from the true residual, as in iterative refinement, for as long as that helps.
template <Backend B, class T>
class CheckedSolve {
public:
  /// `b` and `x` are consecutive items of back-end memory.
  CheckedSolve(const LinearSystem<B, T>& system, const T* b, T* x, const Plan& plan)
      : system_(system),
        backend_(system.backend),
        descent_(system.descent),
        plan_(plan),
        b_(b),
        x_(x) {}

  Result run() && {
    begin();
    record({.residual_norm = current_.norm,
            .relative_residual = relative(current_.norm),
            .objective = current_.objective});
    Ending ending = iterate();
    result_.status = ending.status;
    result_.message = std::move(ending.message);
    result_.objective = current_.objective;
    result_.residual_norm = current_.norm;
    result_.gradient_norm = current_.norm;
    result_.relative_residual = relative(current_.norm);
    return std::move(result_);
  }

private:
  /// What has been recomputed from a vector.
  struct Verified {
    double norm = 0;
    double objective = 0;
  };

  /// A cycle that leaves more than this share of the true residual has met the rounding floor.
  static constexpr double least_progress = 0.9;
  /// Later cycles aim below the tolerance, to leave room for the gap that was seen.
  static constexpr double retry_margin = 0.7;
  /// Near the floor a modest reduction is enough to find out whether refinement helps.
  static constexpr double probing_reduction = 1.0 / 16;
  /// No cycle can truly reduce its residual by more.
  static constexpr double full_reduction = std::numeric_limits<T>::epsilon();

  void begin() {
    const Sums<4> totals = measure(MeasureInputs<T>{b_, x_});
    b_norm_ = SafeNorm::from(totals);
    const double x_size = totals.value[3];
    if (!std::isfinite(b_norm_)) {
      refuse("b", b_);
    }
    if (!std::isfinite(x_size)) {
      refuse("the starting x", x_);
    }
    tolerance_ = std::max(plan_.rtol * b_norm_, plan_.atol);

    if (b_norm_ == 0) {
      // The answer is known, and no other x could meet a relative tolerance.
      backend_.map(system_.size, Fill<T>{x_, 0});
    } else if (x_size == 0) {
      backend_.copy(system_.size, b_, descent_.residual());
      current_.norm = b_norm_;
    } else {
      current_ = verify(x_);
    }
  }

  Ending iterate() {
    if (system_.bad_diagonal) {
      return non_positive_diagonal(*system_.bad_diagonal);
    }
    if (!std::isfinite(current_.norm)) {
      return non_finite(facts());
    }
    double target = std::max(tolerance_, full_reduction * current_.norm);
    bool refining = false;
    while (current_.norm > tolerance_) {
      if (stop_requested_) {
        return stopped_by_callback(facts());
      }
      if (result_.iterations >= plan_.max_iterations) {
        return out_of_steps(facts());
      }
      const double before = current_.norm;
      run_cycle(target);

      const DescentScalars& scalars = descent_.scalars();
      if (scalars.halted != running && scalars.halted != target_met &&
          scalars.halted != step_limit) {
        return recover_from_breakdown();
      }
      // An interrupted cycle has lowered the objective, even if its residual is larger for now.
      const bool interrupted = scalars.halted != target_met;
      const double after = try_iterate(interrupted && !refining);
      if (!std::isfinite(after)) {
        return non_finite(facts());
      }
      if (interrupted) {
        continue;
      }
      if (current_.norm > tolerance_ && after > least_progress * before) {
        return stagnated(facts());
      }
      refining = after > 2 * descent_.norm_from(scalars.r_r);
      const double reduction = refining ? probing_reduction : full_reduction;
      target = std::max(retry_margin * tolerance_, reduction * after);
    }
    return converged(facts());
  }

  void run_cycle(double target) {
    const Index earlier_steps = result_.iterations;
    const Index max_steps = plan_.max_iterations - earlier_steps;
    descent_.start(plan_, current_.norm, target, max_steps);
    const DescentScalars& scalars = descent_.scalars();
    while (scalars.halted == running && !stop_requested_) {
      const Index reported = scalars.steps;
      // A callback may look at x or stop the run, so the steps cannot get ahead of it.
      descent_.advance(plan_.callback ? 1 : steps_per_chunk);
      result_.iterations = earlier_steps + scalars.steps;
      if (plan_.history || plan_.callback) {
        for (Index k = reported; k < scalars.steps; ++k) {
          report(earlier_steps + k + 1, scalars.log[k % steps_per_chunk]);
        }
      }
    }
  }

  /// Verifies the cycle's iterate, and makes it x if it is better. Returns its residual norm.
  double try_iterate(bool take_if_finite) {
    T* const iterate = descent_.spare();
    descent_.form_iterate(x_, iterate);
    const Verified trial = verify(iterate);
    if (trial.norm < current_.norm || (take_if_finite && std::isfinite(trial.norm))) {
      backend_.copy(system_.size, iterate, x_);
      current_ = trial;
    }
    return trial.norm;
  }

  /// Salvages the iterate with the least residual. It is found again by repeating the cycle up to
  /// that step, which spares every healthy solve the cost of keeping a copy.
  Ending recover_from_breakdown() {
    const DescentScalars failed = descent_.scalars();
    const double p_a_p = descent_.unscaled(failed.p_a_p);
    const double r_z = descent_.unscaled(failed.r_z);
    if (failed.least_r_r_step > 0) {
      if (failed.least_r_r_step < failed.steps) {
        descent_.start(plan_, verify(x_).norm, 0, failed.least_r_r_step);
        while (descent_.scalars().halted == running) {
          descent_.advance(steps_per_chunk);
        }
      }
      try_iterate(false);
    }
    return current_.norm <= tolerance_ ? converged(facts())
                                       : breakdown(failed, p_a_p, r_z, facts());
  }

  /// Leaves the residual of `x` where the next cycle expects it.
  Verified verify(const T* x) {
    system_.matrix.residual(b_, x, descent_.residual());
    const Sums<4> totals = measure(MeasureResidual<T>{descent_.residual(), x, b_});
    return {SafeNorm::from(totals), totals.value[3]};
  }

  template <class Pass>
  Sums<4> measure(const Pass& pass) {
    backend_.reduce(system_.size, pass, StoreSums{system_.totals});
    Sums<4> totals{};
    backend_.download(system_.totals, totals.value, 4);
    return totals;
  }

  void report(Index number, const DescentScalars::Record& step) {
    const double norm = descent_.norm_from(step.r_r);
    const Iteration iteration{.number = number,
                              .residual_norm = norm,
                              .relative_residual = relative(norm),
                              .objective = current_.objective - descent_.unscaled(step.decrease),
                              .step_size = step.step};
    record(iteration);
    if (plan_.callback) {
      const Progress progress{iteration, [this] { return iterate_on_host(); }};
      stop_requested_ = plan_.callback(progress) == Action::stop;
    }
  }

  void record(const Iteration& iteration) {
    if (plan_.history) {
      result_.history.push_back(iteration);
    }
  }

  std::vector<double> iterate_on_host() {
    if (shown_.size() == 0) {
      shown_ = backend_.template allocate<T>(system_.size);
    }
    descent_.form_iterate(x_, shown_.data());
    const std::vector<T> copy = to_host(backend_, shown_.data(), system_.size);
    return {copy.begin(), copy.end()};
  }

  [[noreturn]] void refuse(std::string_view name, const T* vector) {
    const std::vector<T> items = to_host(backend_, vector, system_.size);
    for (Index i = 0; i < system_.size; ++i) {
      if (!std::isfinite(items[i])) {
        refuse_non_finite(name, i, items[i]);
      }
    }
    refuse_overflowing_norm(name);
  }

  double relative(double norm) const { return b_norm_ > 0 ? norm / b_norm_ : 0; }

  EndingFacts facts() const {
    return {.steps = result_.iterations,
            .relative_residual = relative(current_.norm),
            .relative_tolerance = std::max(plan_.rtol, relative(plan_.atol)),
            .single_precision = std::is_same_v<T, float>};
  }

  LinearSystem<B, T> system_;
  B& backend_;
  QuadraticDescent<B, T>& descent_;
  const Plan& plan_;
  const T* b_;
  T* x_;
  typename B::template Buffer<T> shown_;
  double b_norm_ = 0;
  double tolerance_ = 0;
  Verified current_;
  bool stop_requested_ = false;
  Result result_;
};

}  // namespace thalweg::detail
