// Batched Levenberg-Marquardt on the normal equations. Each member advances one round at a time,
// and between rounds the back end evaluates the model at the members' trial points.
//
// It follows the iterations of fit() on well-conditioned problems, and reports only clear
// convergence. A member with a doubtful rank, a plateau or any other difficulty is deferred, and
// fit() solves it from its starting point.
#pragma once

#include <cmath>
#include <cstdint>
#include <limits>

#include "common/fit_criteria.hpp"
#include "common/lm_damping.hpp"
#include "common/small_ldl.hpp"
#include "options/bounds.hpp"
#include "thalweg/batch.hpp"
#include "thalweg/fit_round.hpp"

namespace thalweg::detail {

struct BatchedLmOptions {
  double rtol;
  double atol;
  /// Has the meaning of ResolvedOptions::strict.
  bool strict;
  Index max_iterations;
  Index max_evaluations;
  Bound bounds[most_batched_parameters];
};

/// How far the kernel has taken a member. One that is `deferred` must be passed to fit().
enum class FitProgress : std::uint8_t { unstarted, deferred, finished };

/// The arrays that hold the members' starting points and receive their results.
struct FitOutputs {
  double* x;
  double* standard_errors;
  /// Of a deferred member's outcome only `iterations` is set, to the evaluations that it has used,
  /// and `residual_norm`, to that of its best point. That point takes the place of its errors.
  Member* outcomes;
  FitProgress* progress;
  /// These two are laid out as in MemberJob.
  const Index* history_offsets;
  Iteration* history;
};

/// A view of one member's state, which lives in its FitRound record. `Known` is the number of
/// parameters if that is fixed at compile time, and otherwise 0.
template <int Known>
class BatchedLm {
  static constexpr int room = Known > 0 ? Known : most_batched_parameters;

  /// The scalars that follow FitRound's own parts in a record. After them come x, the column scales
  /// and the sums at x.
  struct State {
    LmDamping damping;
    double start_norm;
    /// The fraction of r'r that the trial step should remove.
    double predicted;
    /// The rounding error of r. It is 0 until there is a usable point.
    double rounding;
    /// The norm of the part of r that a Gauss-Newton step could remove.
    double removable;
    /// What unsettled_square() last returned.
    double unsettled;
    double iterations;
    double rounds;
  };
  static constexpr int state_size = sizeof(State) / sizeof(double);

public:
  THALWEG_HOST_DEVICE static constexpr Index record_size(int parameters) {
    return 1 + 3 * parameters + 2 * FitRound::pairs_of(parameters + 1) + state_size;
  }

  THALWEG_HOST_DEVICE BatchedLm(const FitRound& round, const BatchedLmOptions& options,
                                const FitOutputs& outputs, Index m)
      : round_(round),
        options_(options),
        outputs_(outputs),
        m_(m),
        trial_(round.trial(m)),
        trial_sums_(round.sums(m)),
        state_(*reinterpret_cast<State*>(trial_sums_ + pairs())),
        x_(trial_sums_ + pairs() + state_size),
        scale_(x_ + size()),
        sums_(scale_ + size()) {}

  /// Requests the model at the starting point, unless the member has too many rows or too few.
  THALWEG_HOST_DEVICE void begin() {
    constexpr Index most_rows = 4096;
    state_ = {};
    for (int j = 0; j < size(); ++j) {
      trial_[j] = options_.bounds[j].project(outputs_.x[m_ * size() + j]);
      outputs_.standard_errors[m_ * size() + j] = std::numeric_limits<double>::quiet_NaN();
    }
    outputs_.outcomes[m_] = {};
    outputs_.progress[m_] = FitProgress::deferred;
    want(round_.row_count(m_) >= size() && round_.row_count(m_) <= most_rows);
  }

  /// Consumes the model's values at the trial point. Returns whether the member has another trial
  /// point for the model to be evaluated at.
  THALWEG_HOST_DEVICE bool advance() {
    if (!round_.is_wanted(m_)) {
      return false;
    }
    constexpr double most_rounds = 100;
    const bool is_usable = ++state_.rounds < most_rounds && take_trial();
    const bool has_ended =
        is_usable && (is_met_ || static_cast<Index>(state_.iterations) >= options_.max_iterations);
    const auto used = static_cast<Index>(state_.rounds);
    const bool is_spent = used >= options_.max_evaluations && state_.rounding > 0;
    const bool goes_on = is_usable && !has_ended && !is_spent && propose();
    if (!goes_on) {
      outputs_.outcomes[m_].iterations = used;
    }
    if (has_ended || is_spent) {
      finish(has_ended, is_spent);
    }
    if (!goes_on && outputs_.progress[m_] == FitProgress::deferred) {
      leave_best_point();
    }
    want(goes_on);
    return goes_on;
  }

private:
  static constexpr double epsilon = std::numeric_limits<double>::epsilon();

  THALWEG_HOST_DEVICE int size() const { return Known > 0 ? Known : round_.parameters; }
  THALWEG_HOST_DEVICE int pairs() const { return FitRound::pairs_of(size() + 1); }
  THALWEG_HOST_DEVICE void want(bool wanted) const { trial_[-1] = wanted ? 1 : 0; }

  /// These two return an entry of J'r, and one of the lower triangle of J'J.
  THALWEG_HOST_DEVICE double gradient(int j) const { return sums_[FitRound::pairs_of(j + 1)]; }
  THALWEG_HOST_DEVICE static double normal(const double* sums, int i, int j) {
    return sums[FitRound::pairs_of(i + 1) + j + 1];
  }

  THALWEG_HOST_DEVICE bool is_bound_active(int j) const {
    return options_.bounds[j].is_active(x_[j], gradient(j));
  }

  /// Returns the fraction of r'r that rounding blurs.
  THALWEG_HOST_DEVICE double noise() const {
    return ParameterAtEnd::noise_margin * state_.rounding / std::sqrt(sums_[0]);
  }

  THALWEG_HOST_DEVICE Iteration current() const {
    double slope = 0;
    for (int j = 0; j < size(); ++j) {
      slope += is_bound_active(j) ? 0 : gradient(j) * gradient(j);
    }
    const double norm = std::sqrt(sums_[0]);
    return {static_cast<Index>(state_.iterations),
            norm,
            state_.start_norm > 0 ? norm / state_.start_norm : 0,
            sums_[0] / 2,
            std::sqrt(slope),
            state_.iterations > 0 ? 1.0 : 0.0};
  }

  /// Moves to the trial point if it is acceptable. Returns false if the member must be deferred.
  THALWEG_HOST_DEVICE bool take_trial() {
    double total = 0;
    for (int k = 0; k < pairs(); ++k) {
      total += trial_sums_[k];
    }
    if (state_.rounds == 1) {
      state_.start_norm = std::sqrt(trial_sums_[0]);
      return std::isfinite(total) && move_to_trial(0);
    }
    const LmDamping::Trial trial{state_.predicted, 1 - trial_sums_[0] / sums_[0], noise()};
    if (!std::isfinite(total) || !trial.is_acceptable()) {
      state_.damping.reject();
      return true;
    }
    // A parameter that has lost its effect may have run out onto a plateau.
    constexpr double least_kept_square =
        LmDamping::least_kept_effect * LmDamping::least_kept_effect;
    constexpr double slight_change = 1e-3;
    for (int j = 0; j < size(); ++j) {
      const double old = normal(sums_, j, j);
      if (normal(trial_sums_, j, j) < least_kept_square * old) {
        return false;
      }
      is_linear_ = is_linear_ && std::fabs(normal(trial_sums_, j, j) - old) <= slight_change * old;
    }
    const double before = state_.removable;
    ++state_.iterations;
    if (!move_to_trial(LmDamping::scale_memory)) {
      return false;
    }
    state_.damping.accept(trial, before, state_.removable, [](double x) { return x * x * x; });
    return true;
  }

  /// Makes the trial point current, and tests for convergence. `memory` is the fraction of a
  /// column's earlier norm that its scale keeps. Returns false if the member must be deferred.
  THALWEG_HOST_DEVICE bool move_to_trial(double memory) {
    for (int k = 0; k < pairs(); ++k) {
      sums_[k] = trial_sums_[k];
    }
    double terms = 0;
    for (int j = 0; j < size(); ++j) {
      x_[j] = trial_[j];
      const double square = normal(sums_, j, j);
      const double kept = memory > 0 ? memory * memory * scale_[j] : 0;
      scale_[j] = kept > square ? kept : square;
      terms += x_[j] * x_[j] * square;
    }
    const double norm = std::sqrt(sums_[0]);
    const double rounding = epsilon * (norm + std::sqrt(terms));
    // Squares of anything smaller have begun to underflow.
    if (!(rounding > 1e-140) || !std::isfinite(rounding)) {
      return false;
    }
    state_.rounding = rounding;
    const bool is_regular = factorize(0, true);
    state_.removable = is_regular ? std::sqrt(solve()) : norm;
    if (outputs_.history != nullptr) {
      record(current());
    }
    is_met_ = meets_given_tolerance();
    if (!is_met_ && (state_.removable <= options_.rtol * norm ||
                     (options_.strict ? state_.removable : norm) <= rounding)) {
      // As in fit(), steps that the norm cannot judge go on while they shrink or the Jacobian
      // changes.
      constexpr double slight_damping = 0.01;
      const double before = state_.unsettled;
      state_.unsettled = is_regular ? unsettled_square() : 0;
      is_met_ = state_.unsettled == 0 || (before > 0 && 4 * state_.unsettled > before &&
                                          is_linear_ && state_.damping.value < slight_damping);
    }
    return true;
  }

  THALWEG_HOST_DEVICE bool meets_given_tolerance() const {
    return !options_.strict && (state_.removable <= options_.rtol * std::sqrt(sums_[0]) ||
                                (options_.atol > 0 && current().gradient_norm <= options_.atol));
  }

  /// Computes the next trial point. Returns false if the damped system is too ill-conditioned, or
  /// the step is predicted to raise r'r.
  THALWEG_HOST_DEVICE bool propose() {
    if (!factorize(state_.damping.value, true)) {
      return false;
    }
    solve();
    for (int j = 0; j < size(); ++j) {
      trial_[j] = options_.bounds[j].project(x_[j] - ldl_.work[j]);
      ldl_.work[j] = trial_[j] - x_[j];
    }
    double fall = 0;
    for (int i = 0; i < size(); ++i) {
      double row = 2 * gradient(i) + normal(sums_, i, i) * ldl_.work[i];
      for (int j = 0; j < i; ++j) {
        row += 2 * normal(sums_, i, j) * ldl_.work[j];
      }
      fall -= row * ldl_.work[i];
    }
    state_.predicted = fall / sums_[0];
    return state_.predicted >= 0 || state_.predicted >= -noise();
  }

  /// Factorises J'J plus the damping. With `minds_bounds`, a parameter at an active bound is left
  /// out. Returns false if the normal equations would lose half their digits.
  THALWEG_HOST_DEVICE bool factorize(double damping, bool minds_bounds) {
    return ldl_.factorize(
        size(), [this](int i, int j) { return normal(sums_, i, j); },
        [this, damping](int i) { return damping * scale_[i]; },
        [this, minds_bounds](int i) { return minds_bounds && is_bound_active(i); });
  }

  /// Solves the factorised system for J'r, and returns the solution's dot product with J'r.
  THALWEG_HOST_DEVICE double solve() {
    for (int j = 0; j < size(); ++j) {
      ldl_.work[j] = gradient(j);
    }
    return ldl_.solve(size());
  }

  THALWEG_HOST_DEVICE void leave_best_point() const {
    outputs_.outcomes[m_].residual_norm = state_.rounding > 0 ? std::sqrt(sums_[0]) : NAN;
    for (int j = 0; j < size() && state_.rounding > 0; ++j) {
      outputs_.standard_errors[m_ * size() + j] = x_[j];
    }
  }

  THALWEG_HOST_DEVICE void record(const Iteration& now) const {
    if (outputs_.history_offsets[m_] + now.number < outputs_.history_offsets[m_ + 1]) {
      outputs_.history[outputs_.history_offsets[m_] - outputs_.history_offsets[0] + now.number] =
          now;
    }
  }

  THALWEG_HOST_DEVICE ParameterAtEnd parameter(int j) const {
    return {x_[j],       options_.bounds[j],  std::sqrt(normal(sums_, j, j)),
            gradient(j), std::sqrt(sums_[0]), state_.rounding};
  }

  /// Returns the squared length of the Gauss-Newton step that solve() has found, scaled by the
  /// columns, over the parameters that it would change. One that is 0 always would, so it is left
  /// out if its own row of the normal equations holds to rounding.
  THALWEG_HOST_DEVICE double unsettled_square() const {
    constexpr double margin = 64;
    double square = 0;
    for (int j = 0; j < size(); ++j) {
      if (!parameter(j).is_settled(ldl_.work[j], options_.rtol)) {
        double terms = 0;
        for (int k = 0; k < size(); ++k) {
          terms += std::fabs(x_[k] * (k < j ? normal(sums_, j, k) : normal(sums_, k, j)));
        }
        const bool holds = std::fabs(gradient(j)) <= margin * epsilon * terms;
        square += holds ? 0 : ldl_.work[j] * ldl_.work[j] * normal(sums_, j, j);
      }
    }
    return square;
  }

  /// Writes the member's results. It stays deferred if its rank is in doubt, or if fit() would
  /// probe its end or warn of it, unless it has no evaluations left for that.
  THALWEG_HOST_DEVICE void finish(bool has_ended, bool is_spent) {
    // Pivots can hide a dependence, such as a few heavy rows cause. It shows in how much the other
    // columns inflate a standard error, of which the normal equations lose the square.
    constexpr double most_inflation = 1e6;
    bool is_plain = has_ended;
    const bool is_regular = factorize(0, false);
    const auto rows = static_cast<double>(round_.row_count(m_));
    // The trial point is of no more use, and its place takes the errors for a unit variance.
    double* const unit_errors = trial_;
    for (int j = 0; j < size(); ++j) {
      for (int i = 0; i < size(); ++i) {
        ldl_.work[i] = i == j ? 1 : 0;
      }
      unit_errors[j] = std::sqrt(ldl_.forward_substitute(size()));
      const ParameterAtEnd own = parameter(j);
      const double start = own.bound.project(outputs_.x[m_ * size() + j]);
      is_plain =
          is_plain && is_regular && unit_errors[j] * own.column_norm <= most_inflation &&
          !(is_met_ && (own.needs_probing(start, epsilon) || own.is_blurred(unit_errors[j], rows)));
    }
    if (!is_plain && !is_spent) {
      return;
    }
    const double deviation =
        is_regular && rows > size() ? std::sqrt(sums_[0] / (rows - size())) : NAN;
    for (int j = 0; j < size(); ++j) {
      outputs_.x[m_ * size() + j] = x_[j];
      outputs_.standard_errors[m_ * size() + j] = unit_errors[j] * deviation;
    }
    const Status ending = is_met_ ? Status::converged : Status::max_iterations;
    const Status status = is_plain ? ending : Status::max_evaluations;
    const Iteration last = current();
    const double measure = last.residual_norm > 0 ? state_.removable / last.residual_norm : 0;
    const bool meets_atol = last.gradient_norm <= options_.atol && measure > options_.rtol;
    outputs_.progress[m_] = FitProgress::finished;
    outputs_.outcomes[m_] = {status,
                             Defect::none,
                             last.number,
                             last.objective,
                             last.gradient_norm,
                             last.residual_norm,
                             last.relative_residual,
                             measure,
                             meets_atol ? measure : options_.rtol,
                             NAN};
  }

  const FitRound& round_;
  const BatchedLmOptions& options_;
  const FitOutputs& outputs_;
  Index m_;
  double* trial_;
  double* trial_sums_;
  State& state_;
  double* x_;
  /// The largest squared norm that each column of J has had recently.
  double* scale_;
  double* sums_;
  /// Whether this round has reached a point that has converged, and has left the norms of the
  /// Jacobian's columns as they were.
  bool is_met_ = false;
  bool is_linear_ = true;
  SmallLdl<room> ldl_;
};

}  // namespace thalweg::detail
