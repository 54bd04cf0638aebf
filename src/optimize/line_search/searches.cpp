#include "optimize/line_search/searches.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace thalweg::detail {
namespace {

bool decreases(const Probe& probe, double armijo, double allowance = 0) {
  return std::isfinite(probe.change) && probe.change < allowance + armijo * probe.predicted;
}

/// Where the line through two slopes is zero.
double secant_step(const Probe& a, const Probe& b) {
  return a.step + (b.step - a.step) * (a.slope / (a.slope - b.slope));
}

/// The minimum of the parabola with a's value and slope and b's value.
double parabola_step(const Probe& a, const Probe& b) {
  const double tangent = a.slope * (b.step - a.step);
  return a.step + (b.step - a.step) * (tangent / (2 * (tangent - (b.change - a.change))));
}

/// The minimum of the cubic with both values and slopes, for a.step < b.step; NaN if it has none.
double cubic_step(const Probe& a, const Probe& b) {
  const double width = b.step - a.step;
  const double theta = a.slope + b.slope - 3 * (b.change - a.change) / width;
  const double scale = std::max({std::abs(theta), std::abs(a.slope), std::abs(b.slope)});
  const double gamma =
      scale * std::sqrt((theta / scale) * (theta / scale) - (a.slope / scale) * (b.slope / scale));
  return a.step + width * ((gamma + theta - a.slope) / (2 * gamma + b.slope - a.slope));
}

/// `low` has decreased enough and still slopes down. `high` has not, or slopes up. So a step that
/// meets both of Wolfe's conditions lies between them.
class Bracketing {
public:
  struct Conditions {
    double armijo = 0;
    double curvature = 0;
    bool strong = true;
    /// Whether to interpolate slopes alone, since values say little close to the minimum.
    bool by_secant = false;
  };

  Bracketing(Line& line, const Conditions& conditions)
      : line_(line), conditions_(conditions), low_{.slope = line.slope()}, latest_(low_) {}

  std::optional<Probe> run(double t) && {
    const double flat_enough = -conditions_.curvature * line_.slope();
    for (int trials = 0; trials < most_trials; ++trials) {
      earlier_ = std::exchange(latest_, probe(t));
      const bool is_lower = decreases(latest_, conditions_.armijo);
      if (is_lower &&
          (conditions_.strong ? std::abs(latest_.slope) : -latest_.slope) <= flat_enough) {
        return latest_;
      }
      if (!is_lower && latest_.is_start) {
        break;
      }
      const bool is_low = is_lower && latest_.slope < 0;
      (is_low ? low_ : high_) = latest_;
      t = high_.step > 0 ? within_bracket() : beyond_low();
      const bool exhausted = high_.step > 0 ? high_.step - low_.step <= narrowest * high_.step
                                            : expansions_ > most_expansions;
      if (exhausted || is_in_noise() || !std::isnormal(t)) {
        break;
      }
    }
    if (decreases(high_, conditions_.armijo) && high_.change < low_.change) {
      return high_;
    }
    return low_.step > 0 ? std::optional(low_) : std::nullopt;
  }

private:
  static constexpr int most_trials = 100;
  static constexpr int most_expansions = 12;
  static constexpr int most_jumps = 4;
  static constexpr int most_lost = 12;
  static constexpr double narrowest = 1e-12;

  /// A costly slope is not found for a trial that its value rules out.
  Probe probe(double t) {
    if (line_.has_costly_slopes()) {
      if (const Probe value = line_.probe(t, Need::value); !decreases(value, conditions_.armijo)) {
        return value;
      }
    }
    return line_.probe(t, Need::slope);
  }

  /// Whether the bracket has shown several times that narrowing it only chases noise. Either the
  /// values at its ends differ by far more than the slopes allow, or by nothing that f can show.
  bool is_in_noise() {
    constexpr double far_more = 16;
    if (high_.step == 0 || !std::isfinite(high_.change)) {
      return false;
    }
    const double allowed =
        (high_.step - low_.step) * std::fmax(std::abs(low_.slope), std::abs(high_.slope));
    const bool is_jump = high_.change - low_.change > far_more * allowed &&
                         high_.change > (1 / far_more) * std::exchange(last_high_, high_.change);
    const bool is_lost = allowed <= line_.noise(line_.from().value);
    jumps_ += is_jump ? 1 : 0;
    lost_ += is_lost ? 1 : 0;
    return jumps_ > most_jumps || lost_ > (line_.has_costly_slopes() ? most_jumps : most_lost);
  }

  /// Each expansion may go further than the last, so that a wrong scale is soon mended.
  double beyond_low() {
    const double furthest = std::ldexp(low_.step, 2 + expansions_);
    const double estimate = low_.slope > earlier_.slope ? secant_step(earlier_, low_) : furthest;
    expansions_ += estimate >= furthest ? 1 : 0;
    return std::clamp(estimate, (conditions_.by_secant ? 1 : 1.1) * low_.step, furthest);
  }

  double within_bracket() {
    const double width = high_.step - low_.step;
    const bool is_slow = width > 0.66 * std::exchange(widths_[1], std::exchange(widths_[0], width));
    if (!std::isfinite(high_.change) && low_.step == 0) {
      return std::ldexp(high_.step, -++retreats_);
    }
    if (!std::isfinite(high_.change) || is_slow) {
      // A bracket may span many powers of ten.
      return low_.step > 0 && width > 100 * low_.step ? std::sqrt(low_.step) * std::sqrt(high_.step)
                                                      : std::midpoint(low_.step, high_.step);
    }
    const double estimate = interpolate();
    const double margin = (conditions_.by_secant ? narrowest : 1e-3) * width;
    return estimate >= low_.step && estimate <= high_.step
               ? std::clamp(estimate, low_.step + margin, high_.step - margin)
               : std::midpoint(low_.step, high_.step);
  }

  double interpolate() const {
    const bool overshot = !decreases(high_, conditions_.armijo);
    if (conditions_.by_secant && !overshot) {
      const double estimate = secant_step(latest_, earlier_);
      return estimate > low_.step && estimate < high_.step ? estimate : secant_step(low_, high_);
    }
    if (std::isnan(high_.slope)) {
      return parabola_step(low_, high_);
    }
    // After a rise the cubic can stay too far out, and the parabola fall too far in (More and
    // Thuente, 1994).
    const double cubic = cubic_step(low_, high_);
    return overshot ? std::min(cubic, std::midpoint(cubic, parabola_step(low_, high_))) : cubic;
  }

  Line& line_;
  Conditions conditions_;
  Probe low_;
  /// Its step is 0 until there is one.
  Probe high_;
  Probe latest_;
  Probe earlier_;
  /// The widths of the bracket one and two trials ago.
  double widths_[2] = {std::numeric_limits<double>::infinity(),
                       std::numeric_limits<double>::infinity()};
  int expansions_ = 0;
  int retreats_ = 0;
  int jumps_ = 0;
  int lost_ = 0;
  double last_high_ = 0;
};

}  // namespace

std::optional<Probe> retreat_into_domain(Line& line, double t) {
  constexpr int most_halvings = 60;
  for (int halvings = 0; halvings <= most_halvings; ++halvings) {
    const Probe probe = line.probe(std::ldexp(t, -halvings), Need::slope);
    if (std::isfinite(probe.change)) {
      return probe;
    }
  }
  return std::nullopt;
}

std::optional<Probe> backtrack(Line& line, double t, double armijo, double shrink,
                               double allowance) {
  while (std::isnormal(t)) {
    Probe probe = line.probe(t, Need::value);
    if (decreases(probe, armijo, allowance)) {
      probe = line.probe(t, Need::slope);
      if (std::isfinite(probe.change)) {
        return probe;
      }
    }
    if (probe.is_start) {
      break;
    }
    t *= shrink;
  }
  return std::nullopt;
}

std::optional<Probe> search_wolfe(Line& line, double t, double armijo, double curvature,
                                  bool strong) {
  return Bracketing(line, {armijo, curvature, strong}).run(t);
}

std::optional<Probe> search_exact(Line& line, double t, double epsilon) {
  return Bracketing(line, {.curvature = 256 * epsilon, .by_secant = true}).run(t);
}

}  // namespace thalweg::detail
