// A plain fit: a usable start, the method, the checks of where it ends, and the statistics.
#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "control/continuation.hpp"
#include "control/monitor.hpp"
#include "least_squares/nonlinear/equilibrated_rows.hpp"
#include "least_squares/nonlinear/fit_messages.hpp"
#include "least_squares/nonlinear/fit_methods.hpp"
#include "least_squares/nonlinear/probes.hpp"
#include "least_squares/nonlinear/verdict.hpp"

namespace thalweg::detail {
namespace {

/// The method is run again from at most so many points that probes have found.
constexpr int most_escapes = 8;

/// Returns the parameters whose slopes are not finite, or all of them if those cannot be told.
std::vector<Index> steep_parameters(const FitPoint& point) {
  std::vector<Index> steep(point.linear ? 0 : point.x.size());
  std::iota(steep.begin(), steep.end(), 0);
  if (point.linear) {
    std::ranges::transform(point.linear->steep_entries(), std::back_inserter(steep),
                           &Linearization::SteepEntry::column);
  }
  return steep;
}

class FitRun {
public:
  FitRun(ResidualSource& source, const ResolvedOptions& options, const Parameters& x,
         GivesWay gives_way)
      : source_(source),
        options_(options),
        gives_way_(std::move(gives_way)),
        start_(x),
        point_{x, source.rows().allocate()} {
    for (Index j = 0; j < std::ssize(x); ++j) {
      start_[j] = source.bounds()[j].project(x[j]);
    }
  }

  PlainFit run(Parameters& x) && {
    try {
      if (find_usable_start()) {
        FitTest& test = test_.emplace(source_, options_, point_);
        run_past_doubts(test);
        if (has_run_off(test)) {
          try_rescaled_start(test);
        }
      }
    } catch (const OutOfEvaluations&) {
      result_.status = Status::max_evaluations;
    } catch (const OutOfTime& late) {
      stop_by(late.test);
    }
    if (result_.status == Status::max_evaluations) {
      return_to_best();
    }
    result_.gradient_norm = std::nan("");
    if (test_ || result_.status == Status::max_evaluations) {
      x = point_.x;
    }
    if (test_ && point_.linear) {
      result_.gradient_norm = test_->gradient_norm(point_);
      add_certainty(source_, *test_, point_, result_);
    }
    if (const Parameters* const root =
            test_ && result_.converged() ? test_->root_at_zero() : nullptr) {
      x = *root;
      point_.norm = result_.gradient_norm = 0;
      std::ranges::fill(result_.standard_errors, 0);
      result_.message = "the residuals are 0, with the parameters that were vanishing set to 0";
    }
    result_.objective = point_.norm * point_.norm / 2;
    result_.residual_norm = point_.norm;
    result_.relative_residual = start_norm_ > 0 ? point_.norm / start_norm_ : 0;
    result_.evaluations = source_.evaluations();
    const bool is_examined = test_ && has_come_to_rest() && point_.norm > 0 && result_.rank;
    const bool is_sensitive =
        is_examined && (!result_.converged() || !result_.warning.empty() ||
                        is_sensitive_to_rounding(source_, *test_, point_, start_));
    const bool is_lopsided = is_examined && !is_perfect(*test_) &&
                             few_dominate(source_.rows().read(point_.r), std::ssize(x));
    return {std::move(result_), x, start_norm_, is_sensitive, is_lopsided};
  }

private:
  /// Evaluates the start, and leaves it if a slope is infinite there and it is no minimum. Returns
  /// false, with the reason in the result, if the fit cannot begin.
  bool find_usable_start() {
    point_.x = start_;
    start_norm_ = point_.norm = source_.evaluate(start_, point_.r);
    if (std::isfinite(start_norm_)) {
      point_.linear = source_.linearize(start_, point_.r);
      const std::vector<Index> steep = steep_parameters(point_);
      const double noise = ParameterAtEnd::noise_margin * source_.rows().epsilon() * start_norm_;
      const Parameters escape = probe(source_, point_, steep, noise).escape.x;
      if (!escape.empty()) {
        point_.move_to(source_, escape);
      }
      const auto has_moved = [&](Index j) { return point_.x[j] != start_[j]; };
      if (point_.linear && std::ranges::none_of(steep_parameters(point_), has_moved)) {
        return true;
      }
      if (!escape.empty()) {
        point_.move_to(source_, start_);
      }
    }
    unusable_start(source_, point_).put_into(result_);
    return false;
  }

  /// Runs a method from the current point, within what is left of the limits.
  void continue_by(Result (*method)(const FitContext&, FitPoint&), FitTest& test) {
    ResolvedOptions rest = has_run_ ? options_after(result_.iterations, options_) : options_;
    rest.max_iterations = last_iteration_ - result_.iterations;
    Result next = method({source_, rest, test, gives_way_}, point_);
    next.notes.insert(next.notes.begin(), result_.notes.begin(), result_.notes.end());
    if (std::exchange(has_run_, true)) {
      continue_with(result_, std::move(next));
      if (result_.status == Status::max_iterations) {
        // The message should count the steps of all runs.
        stop_by(StoppingTest::max_iterations);
      }
    } else {
      result_ = std::move(next);
    }
  }

  void stop_by(StoppingTest limit) {
    const ConvergenceMeasure reached = test_ && point_.linear
                                           ? test_->convergence_measure(point_)
                                           : ConvergenceMeasure{1, options_.rtol};
    stopped_by(limit, {options_, result_.iterations, reached.measure, reached.tolerance})
        .put_into(result_);
  }

  bool has_come_to_rest() const {
    return point_.linear && (result_.converged() || result_.status == Status::stagnated);
  }

  void run_method(FitTest& test) {
    if (options_.method == Method::lm) {
      continue_by(run_levenberg_marquardt, test);
      return;
    }
    continue_by(descend_on_squares, test);
    if (!has_come_to_rest() || (!result_.converged() && is_fixed(options_.step))) {
      return;
    }
    // A line search sees only the sum of squares, which hides noise and small parameters.
    const double removable = test.removable(point_);
    if (test.is_met(point_, removable) ? test.unsettled_step(point_, removable).has_value()
                                       : !result_.converged() || test.is_nearly_singular(point_)) {
      result_.notes.push_back(
          fmt::format("{} came to rest after {} steps, and lm went on from there",
                      to_string(options_.method), result_.iterations));
      continue_by(run_levenberg_marquardt, test);
    }
  }

  /// Runs the method, and again from any better point that the probes of its end find.
  void run_past_doubts(FitTest& test) {
    run_method(test);
    for (int escapes = 0; has_come_to_rest(); ++escapes) {
      const bool has_stalled = !test.is_met(point_, test.removable(point_));
      const Probed probed = is_perfect(test)
                                ? Probed()
                                : probe(source_, point_, suspects(test, has_stalled), noise(test));
      if (probed.escape.x.empty() || escapes == most_escapes || !move_if_usable(probed.escape.x)) {
        if (point_.linear) {
          judge_end(source_, test, point_, probed, result_);
        }
        return;
      }
      run_method(test);
    }
  }

  double noise(const FitTest& test) const {
    return ParameterAtEnd::noise_margin * test.rounding(point_);
  }

  /// A perfect fit is a minimum, whatever the derivatives say.
  bool is_perfect(const FitTest& test) const { return point_.norm <= noise(test); }

  /// Whether the fit has ended in doubt, with a parameter far from the size that it started with.
  bool has_run_off(const FitTest& test) const {
    constexpr double far = 1000;
    const auto is_near = [this](double start, double end) {
      return start == 0 || (std::abs(end) < far * std::abs(start) &&
                            (result_.converged() || std::abs(start) < far * std::abs(end)));
    };
    if (!has_come_to_rest() || is_perfect(test) || std::ranges::equal(start_, point_.x, is_near)) {
      return false;
    }
    const Index size = std::ssize(start_);
    return !result_.converged() || !result_.warning.empty() ||
           point_.linear->certainty().rank.value_or(size) < size;
  }

  /// If an amplitude starts many powers of ten too small, the first step makes up for it by
  /// throwing the other parameters far away. So the fit is tried again with the magnitudes found
  /// first, and the better end is kept.
  void try_rescaled_start(FitTest& test) {
    const Parameters start = rescaled(source_, start_);
    const Parameters first_x = point_.x;
    const double to_beat = point_.norm - noise(test);
    const Result first = result_;
    if (start.empty() || !move_if_usable(start)) {
      return;
    }
    result_.notes.push_back(
        fmt::format("the fit ran off after {} steps, and began again with its start rescaled",
                    first.iterations));
    // The second run may take only so many steps to overtake the first.
    constexpr Index patience = 200;
    last_iteration_ = std::min(options_.max_iterations, first.iterations + patience);
    try {
      run_past_doubts(test);
    } catch (const OutOfTime& late) {
      stop_by(late.test);
    }
    last_iteration_ = options_.max_iterations;
    if (!(point_.norm < to_beat) && result_.status != Status::max_evaluations) {
      point_.move_to(source_, first_x);
      // The caller's wish to stop is reported, even though the first end is kept.
      if (result_.status != Status::stopped && result_.status != Status::max_seconds) {
        result_ = first;
      }
    } else if (result_.status == Status::max_iterations && result_.iterations < last_iteration_) {
      run_past_doubts(test);
    }
  }

  /// Returns the parameters for which the end may be no minimum, with the least effective first.
  std::vector<Index> suspects(const FitTest& test, bool has_stalled) const {
    // A parameter with less effect than this share of the residual may be many powers of ten from
    // its place, and is then beyond the reach of steps that suit the others.
    constexpr double slight = 0.01;
    const std::vector<ParameterAtEnd> all = test.parameters_of(point_);
    std::vector<Index> found;
    for (Index j = 0; j < std::ssize(all); ++j) {
      const bool is_weak =
          result_.converged() ? all[j].is_idle() : all[j].effect() <= slight * point_.norm;
      if (all[j].needs_probing(start_[j], source_.precision()) || (has_stalled && is_weak)) {
        found.push_back(j);
      }
    }
    // A plateau is left first, since moving the others may only lead into a valley on it.
    std::ranges::stable_sort(
        found, {}, [&](Index j) { return std::pair(!all[j].is_idle(), all[j].effect()); });
    return found;
  }

  bool move_if_usable(const Parameters& x) {
    const Parameters stuck = point_.x;
    point_.move_to(source_, x);
    if (!point_.linear) {
      point_.move_to(source_, stuck);
    }
    return point_.x == x;
  }

  /// The evaluations may run out anywhere, also between a better point and its Jacobian.
  void return_to_best() {
    const Candidate& best = source_.best();
    if (!(point_.norm <= best.norm)) {
      point_.linear.reset();
      point_.x = best.x;
      point_.norm = best.norm;
    }
    out_of_evaluations(options_.given).put_into(result_);
  }

  ResidualSource& source_;
  const ResolvedOptions& options_;
  GivesWay gives_way_;
  Parameters start_;
  double start_norm_ = 0;
  FitPoint point_;
  /// It is there once the method has begun.
  std::optional<FitTest> test_;
  Index last_iteration_ = options_.max_iterations;
  bool has_run_ = false;
  Result result_;
};

}  // namespace

PlainFit run_plain_fit(ResidualSource& source, const ResolvedOptions& options, Parameters& x,
                       GivesWay gives_way) {
  return FitRun(source, options, x, std::move(gives_way)).run(x);
}

}  // namespace thalweg::detail
