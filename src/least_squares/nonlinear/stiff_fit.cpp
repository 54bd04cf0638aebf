// A fit whose rows may be stiff, that is, weighted so unevenly that the sum of squares cannot see
// the light ones. It is first run as any other. Only if its end is sensitive are the rows examined.
#include <fmt/core.h>

#include <algorithm>

#include "control/continuation.hpp"
#include "control/monitor.hpp"
#include "least_squares/nonlinear/equilibrated_rows.hpp"
#include "least_squares/nonlinear/fit_messages.hpp"
#include "least_squares/nonlinear/fit_methods.hpp"
#include "least_squares/nonlinear/stiff_newton.hpp"

namespace thalweg::detail {
namespace {

/// Each further run is given up after so many steps.
constexpr Index patience = 200;
/// Two ends whose norms differ by less than this share are taken for the same minimum.
constexpr double tie = 1e-6;

/// Whether the caller or the clock has ended a run, so that no other may follow.
bool is_cut_short(const Result& result) {
  return !result.converged() && result.status != Status::stagnated &&
         result.status != Status::non_finite && result.status != Status::max_iterations;
}

/// Appends a run to those before it, and keeps the notes of all.
Result joined(Result before, Result next) {
  next.notes.insert(next.notes.begin(), before.notes.begin(), before.notes.end());
  continue_with(before, std::move(next));
  return before;
}

class StiffFit {
public:
  StiffFit(ResidualSource& source, const ResolvedOptions& options, Parameters start)
      : source_(source), options_(options), start_(std::move(start)) {
    for (Index j = 0; j < std::ssize(start_); ++j) {
      start_[j] = source.bounds()[j].project(start_[j]);
    }
  }

  Result run(Parameters& x) && {
    plain_ = run_plain_fit(source_, options_, x, [this](const Parameters& place) {
      return has_given_way_ = is_stiff_at(place);
    });
    Result& result = plain_.result;
    try {
      if (has_given_way_ || (plain_.is_sensitive && has_stiff_rows())) {
        solve_stiff(x);
      } else if (plain_.is_lopsided && EquilibratedRows(source_, start_).are_lopsided()) {
        seek_better_minimum(x);
      }
    } catch (const OutOfEvaluations&) {
      out_of_evaluations(options_.given).put_into(result);
    }
    result.relative_residual = plain_.start_norm > 0 ? result.residual_norm / plain_.start_norm : 0;
    result.evaluations = source_.evaluations();
    return std::move(result);
  }

private:
  bool is_stiff_at(const Parameters& x) { return EquilibratedRows(source_, x).are_stiff(); }

  /// A fit that has failed may have run to where the rows show nothing.
  bool has_stiff_rows() {
    const bool is_in_doubt = !plain_.result.converged() || !plain_.result.warning.empty();
    return is_stiff_at(plain_.x) || (is_in_doubt && is_stiff_at(start_));
  }

  /// Returns the options for at most `steps` further steps after `before`.
  ResolvedOptions limited_after(const Result& before, Index steps) const {
    ResolvedOptions rest = options_after(before.iterations, options_);
    rest.max_iterations = std::min(steps, rest.max_iterations);
    return rest;
  }

  /// The heavy rows may have led the plain fit to a poor minimum. So unless that end fits every
  /// row, it has to compete with the one that is reached from a fit of the equilibrated rows.
  void solve_stiff(Parameters& x) {
    Result& result = plain_.result;
    if (result.converged()) {
      finish_from(plain_.x, result);
    }
    if (!stop_ && (!best_ || best_->clear_norm > 0)) {
      start_from_equilibrated();
    }
    if (take_outcome(x)) {
      return;
    }
    if (has_given_way_) {
      resume(x);
    }
    if (result.converged()) {
      // The rank and the other findings of the plain fit may be due to the rows alone.
      result.warning += (result.warning.empty() ? "" : " Also, ") + stiff_rows_warning();
    }
  }

  /// A few heavy rows have minima of their own, which the other rows would have ruled out.
  void seek_better_minimum(Parameters& x) {
    start_from_equilibrated();
    if (best_ &&
        best_->result.residual_norm >= (1 - tie) * plain_.result.residual_norm -
                                           ParameterAtEnd::noise_margin * best_->rounding) {
      best_.reset();
    }
    take_outcome(x);
  }

  /// Replaces the plain fit's outcome by a stop or by the best end. Returns false if there is none.
  bool take_outcome(Parameters& x) {
    if (stop_) {
      std::move(*stop_).put_into(plain_.result);
    } else if (best_) {
      x = best_->x;
      plain_.result = std::move(best_->result);
    }
    return stop_ || best_;
  }

  void start_from_equilibrated() {
    Result before = plain_.result;
    Parameters x = start_;
    ResolvedOptions rest = limited_after(before, patience);
    rest.method = Method::lm;
    Result even;
    {
      std::optional<EquilibratedRows> rows(std::in_place, source_, start_);
      if (!rows->are_uneven()) {
        rows.emplace(source_, plain_.x);
      }
      even = run_plain_fit(source_, rest, x, nullptr).result;
    }
    if (even.converged()) {
      before.notes.push_back(fmt::format(
          "the rows differ widely in size, so after {} steps the fit began again with them "
          "equilibrated, for {} steps",
          before.iterations, even.iterations));
      finish_from(x, joined(std::move(before), std::move(even)));
    } else {
      heed_stop(even);
    }
  }

  /// Runs Gauss-Newton from where `before` has ended, and keeps its end if that is the best.
  void finish_from(const Parameters& x, const Result& before) {
    StiffEnd end = run_stiff_newton(source_, limited_after(before, patience), x, start_);
    heed_stop(end.result);
    const double allowed =
        (1 + tie) * plain_.result.residual_norm + ParameterAtEnd::noise_margin * end.rounding;
    if (!end.result.converged() || end.result.residual_norm > allowed ||
        (best_ && end.clear_norm >= (1 - tie) * best_->clear_norm)) {
      return;
    }
    for (Iteration& step : end.result.history) {
      step.relative_residual = step.residual_norm / plain_.start_norm;
    }
    end.result = joined(before, std::move(end.result));
    end.result.notes.emplace_back(
        "the sum of squares hides the light rows, so Gauss-Newton steps that heed each row's own "
        "rounding finished the fit");
    best_ = std::move(end);
  }

  void heed_stop(const Result& run) {
    if (is_cut_short(run)) {
      stop_ = Termination{run.status, run.message, run.stopped_by};
    }
  }

  /// Lets the plain fit go on, since nothing has come of interrupting it.
  void resume(Parameters& x) {
    Result& result = plain_.result;
    const PlainFit rest =
        run_plain_fit(source_, limited_after(result, options_.max_iterations), x, nullptr);
    result = joined(std::move(result), rest.result);
    if (result.status == Status::max_iterations) {
      stiff_rows_out_of_steps(result.iterations).put_into(result);
    }
  }

  ResidualSource& source_;
  const ResolvedOptions& options_;
  Parameters start_;
  PlainFit plain_;
  /// Whether the plain fit was interrupted, because stiff rows were slowing it down.
  bool has_given_way_ = false;
  std::optional<StiffEnd> best_;
  std::optional<Termination> stop_;
};

}  // namespace

Result run_fit(ResidualSource& source, const ResolvedOptions& options, Parameters& x) {
  return StiffFit(source, options, x).run(x);
}

}  // namespace thalweg::detail
