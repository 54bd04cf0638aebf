// One solve: cycles of descent, each followed by a check of the true residual.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <optional>
#include <utility>
#include <vector>

#include "control/assessment.hpp"
#include "control/monitor.hpp"
#include "control/termination.hpp"
#include "krylov/cg_spectrum.hpp"
#include "solve/workspace.hpp"

namespace thalweg::detail {

/// A cycle runs until the recurrence claims success. Its correction is then added to x and the
/// residual is recomputed. If rounding has opened a gap between the two, a further cycle starts
/// from the true residual, as in iterative refinement, for as long as that helps.
template <Backend B, class T>
class IterativeRefinement {
public:
  /// `b` and `x` are consecutive items of back-end memory. `first_cycle` is null, or has been run
  /// already.
  IterativeRefinement(Workspace<B, T>& parts, const T* b, T* x, const ResolvedOptions& options,
                      CorrectionSolver<T>* first_cycle)
      : parts_(parts),
        backend_(parts.backend()),
        space_(parts.space()),
        vectors_(parts.vectors()),
        first_cycle_(first_cycle),
        options_(options),
        b_(b),
        x_(x),
        coefficients_(options) {}

  Result run() && {
    begin();
    monitor_.record(Iteration{.residual_norm = current_.norm,
                              .relative_residual = relative(current_.norm),
                              .objective = current_.objective,
                              .gradient_norm = current_.norm});
    iterate().put_into(result_);
    analyse();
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

  /// No cycle can truly reduce its residual by more.
  static constexpr double full_reduction = std::numeric_limits<T>::epsilon();

  void begin() {
    const Sums<4> totals = space_.measure(MeasureInputs<T>{b_, x_});
    b_norm_ = SafeNorm::from(totals);
    const double x_size = totals.value[3];
    if (!std::isfinite(b_norm_)) {
      checked_norm(space_, Vector::borrow(b_), "b");
    }
    if (!std::isfinite(x_size)) {
      checked_norm(space_, Vector::borrow(x_), "the starting x");
    }
    tolerance_ = std::max(options_.rtol * b_norm_, options_.atol);

    if (b_norm_ == 0) {
      // The answer is known, and no other x could meet a relative tolerance.
      backend_.map(space_.size(), Fill<T>{x_, 0});
    } else if (x_size == 0) {
      backend_.copy(space_.size(), b_, vectors_.residual);
      current_.norm = b_norm_;
    } else {
      current_ = verify(x_);
    }
  }

  Termination iterate() {
    if (const auto& bad = parts_.bad_diagonal()) {
      return non_positive_diagonal(*bad);
    }
    if (!std::isfinite(current_.norm)) {
      return non_finite(facts());
    }
    target_ = std::max(tolerance_, full_reduction * current_.norm);
    while (current_.norm > tolerance_) {
      if (const StoppingTest test = first_cycle_ ? StoppingTest::none : monitor_.check_limits();
          test != StoppingTest::none) {
        return stopped_by(test, facts());
      }
      run_cycle();
      first_cycle_ = nullptr;
      if (std::optional<Termination> termination = judge_cycle()) {
        return std::move(*termination);
      }
    }
    return converged(facts());
  }

  void run_cycle() {
    AutomaticSelection& selection = parts_.selection();
    if (descent_ == nullptr && first_cycle_ == nullptr) {
      selection.begin_solve(options_.method, observation(current_.norm));
    }
    descent_ = first_cycle_ != nullptr ? first_cycle_ : &parts_.prepare();
    if (std::exchange(approach_, selection.approach()) != selection.approach()) {
      coefficients_.forget();
    }
    if (std::exchange(residual_is_spoilt_, true)) {
      verify(x_);
    }
    descent_->start(options_, current_.norm, target_, options_.max_iterations - result_.iterations);
    coefficients_.restart();
    const CgScalars& scalars = descent_->scalars();
    const Index chunk = selection.chunk();
    while (scalars.halted == running && monitor_.fired() == StoppingTest::none) {
      const Index reported = scalars.iterations;
      // A callback may look at x or stop the run, so the steps cannot get ahead of it.
      descent_->advance(options_.callback ? 1 : chunk);
      for (Index k = reported; k < scalars.iterations; ++k) {
        report(scalars.log[k % iterations_per_chunk]);
      }
      if (first_cycle_ == nullptr) {
        monitor_.check_time();
      }
      const bool goes_on = scalars.halted == running && first_cycle_ == nullptr &&
                           monitor_.fired() == StoppingTest::none;
      if (goes_on && scalars.iterations / chunk > reported / chunk &&
          selection.observe(observation(descent_->norm_from(scalars.least_r_r)))) {
        return;
      }
    }
  }

  Observation observation(double residual) const {
    return {.iterations = result_.iterations,
            .iterations_left = options_.max_iterations - result_.iterations,
            .residual = residual / std::max(tolerance_, full_reduction * b_norm_),
            .condition = [this] {
              return coefficients_.findings().spectrum.value_or(Spectrum{1, 1}).condition();
            }};
  }

  /// Takes what the cycle has gained. Returns the ending, unless another cycle may help.
  std::optional<Termination> judge_cycle() {
    const CgScalars& scalars = descent_->scalars();
    const int halt = scalars.halted;
    const auto unless_recovered = [&](int trouble, Termination termination) {
      const bool recovered = current_.norm > tolerance_ &&
                             parts_.selection().recover_from(trouble, observation(current_.norm));
      return recovered ? std::nullopt : std::optional(std::move(termination));
    };
    if (halt != running && halt != target_met && halt != iteration_limit) {
      return unless_recovered(halt, salvage_breakdown());
    }
    // An interrupted cycle has lowered the objective, even if its residual is larger for now.
    const bool interrupted = halt != target_met;
    const double before = current_.norm;
    const double after = try_iterate(interrupted && !refining_);
    if (!std::isfinite(after)) {
      return unless_recovered(not_finite, non_finite(facts()));
    }
    if (interrupted) {
      return std::nullopt;
    }
    if (current_.norm > tolerance_ && after > least_restart_progress * before) {
      return unless_recovered(precision_lost, stagnated(facts()));
    }
    refining_ = after > 2 * descent_->norm_from(scalars.r_r);
    const double reduction = refining_ ? probing_reduction : full_reduction;
    target_ = std::max(retry_margin * tolerance_, reduction * after);
    return std::nullopt;
  }

  void analyse() {
    const CgSpectrum::Findings findings = coefficients_.findings();
    result_.spectrum = findings.spectrum;
    result_.observed = monitor_.observed(std::numeric_limits<T>::epsilon());
    double scaled_norm = current_.norm;
    // The residual in hand may be that of a rejected trial, which D scales much alike.
    if (result_.iterations > 0 && residual_norm_ > 0) {
      const double unit = power_of_two_near(residual_norm_);
      backend_.map(space_.size(),
                   Combine<T, 1>{vectors_.residual, {vectors_.residual}, {1 / unit}});
      scaled_norm *=
          space_.norm(Vector::borrow(descent_->scaled_residual())) / (residual_norm_ / unit);
    }
    result_.error_estimate =
        estimate_error(scaled_norm, findings.curvature, space_.norm(Vector::borrow(x_)));
  }

  /// Verifies the cycle's iterate, and makes it x if it is better. Returns its residual norm.
  double try_iterate(bool take_if_finite) {
    T* const iterate = vectors_.spare;
    descent_->form_iterate(x_, iterate);
    const Verified trial = verify(iterate);
    if (trial.norm < current_.norm || (take_if_finite && std::isfinite(trial.norm))) {
      backend_.copy(space_.size(), iterate, x_);
      current_ = trial;
      residual_is_spoilt_ = false;
    }
    return trial.norm;
  }

  /// Salvages the iterate with the least residual. It is found again by repeating the cycle up to
  /// that step, which spares every healthy solve the cost of keeping a copy.
  Termination salvage_breakdown() {
    const CgScalars failed = descent_->scalars();
    const double p_a_p = descent_->unscaled(failed.p_a_p);
    const double r_z = descent_->unscaled(failed.r_z);
    if (failed.least_r_r_iteration > 0) {
      if (failed.least_r_r_iteration < failed.iterations) {
        descent_->start(options_, verify(x_).norm, 0, failed.least_r_r_iteration);
        while (descent_->scalars().halted == running) {
          descent_->advance(parts_.selection().chunk());
        }
      }
      try_iterate(false);
    }
    return current_.norm <= tolerance_ ? converged(facts())
                                       : breakdown(failed, p_a_p, r_z, facts());
  }

  /// Leaves the residual of `x` where the next cycle expects it.
  Verified verify(const T* x) {
    parts_.matrix().residual(b_, x, vectors_.residual);
    const Sums<4> totals = space_.measure(MeasureResidual<T>{vectors_.residual, x, b_});
    residual_norm_ = SafeNorm::from(totals);
    return {residual_norm_, totals.value[3]};
  }

  void report(const CgScalars::Record& step) {
    coefficients_.add(step);
    const double norm = descent_->norm_from(step.r_r);
    const Iteration iteration{.residual_norm = norm,
                              .relative_residual = relative(norm),
                              .objective = current_.objective - descent_->unscaled(step.decrease),
                              .gradient_norm = norm,
                              .step_size = step.step};
    monitor_.record_iteration(iteration, [this] { return iterate_on_host(); });
  }

  std::vector<double> iterate_on_host() {
    if (shown_.size() == 0) {
      shown_ = backend_.template allocate<T>(space_.size());
    }
    descent_->form_iterate(x_, shown_.data());
    const std::vector<T> copy = to_host(backend_, shown_.data(), space_.size());
    return {copy.begin(), copy.end()};
  }

  double relative(double norm) const { return b_norm_ > 0 ? norm / b_norm_ : 0; }

  TerminationContext facts() const {
    return {.options = options_,
            .iterations = result_.iterations,
            .measure = relative(current_.norm),
            .tolerance = std::max(options_.rtol, relative(options_.atol)),
            .single_precision = std::is_same_v<T, float>};
  }

  Workspace<B, T>& parts_;
  B& backend_;
  BackendSpace<B, T>& space_;
  WorkVectors<T> vectors_;
  /// Those of the last cycle.
  CorrectionSolver<T>* descent_ = nullptr;
  Approach approach_;
  /// Until it has been taken. Neither the clock nor the strategy has a say in it.
  CorrectionSolver<T>* first_cycle_;
  const ResolvedOptions& options_;
  const T* b_;
  T* x_;
  typename B::template Buffer<T> shown_;
  double b_norm_ = 0;
  double tolerance_ = 0;
  /// What the next cycle aims for, and whether it starts near the rounding floor.
  double target_ = 0;
  bool refining_ = false;
  Verified current_;
  /// Whether the work vector holds anything but the residual of x.
  bool residual_is_spoilt_ = false;
  /// Of the residual that was last recomputed.
  double residual_norm_ = 0;
  CgSpectrum coefficients_;
  Result result_;
  Monitor monitor_{options_, result_};
};

}  // namespace thalweg::detail
