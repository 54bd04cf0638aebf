#include "optimize/objectives/difference_step.hpp"

#include <array>
#include <limits>
#include <numbers>
#include <optional>
#include <utility>

namespace thalweg::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

/// A second difference is clear of the noise at this many times its level. That is the middle of
/// the range that Gill, Murray, Saunders and Wright accept.
constexpr double clear_of_noise = 256;

/// Two differences agree if they miss each other by no more than this many times the noise.
constexpr double noise_margin = 8;

/// Returns by how much the differences over the shorter step miss those that the longer one
/// predicts for a parabola. That is noise, plus the longer step's error of truncation.
double misfit(DifferenceSizes shorter, DifferenceSizes longer) {
  if (shorter.step > longer.step) {
    std::swap(shorter, longer);
  }
  const double ratio = shorter.step / longer.step;
  const double miss = std::abs(shorter.first - ratio * longer.first) +
                      std::abs(shorter.second - ratio * ratio * longer.second) / 2;
  return std::isfinite(miss) ? miss : infinity;
}

/// Differences over steps in a geometric series, each taken when it is first asked for. Between
/// the steps that noise spoils and those that truncation spoils lie the ones that agree best
/// (Stepleman and Winarsky, 1979).
class StepLadder {
public:
  /// It is irrational, so that coarsely rounded values cannot be in this ratio by chance.
  static constexpr double ratio = std::numbers::e * std::numbers::e;

  /// `start` becomes rung 0. No step is shorter than `shortest`.
  StepLadder(const TakeDifference& difference, const DifferenceSizes& start, double shortest)
      : difference_(difference), start_step_(start.step), shortest_(shortest) {
    rungs_[reach] = start;
  }

  const DifferenceSizes& at(int rung) {
    std::optional<DifferenceSizes>& sizes = rungs_[rung + reach];
    if (!sizes) {
      sizes = difference_(std::max(shortest_, step_at(rung)));
    }
    return *sizes;
  }

  /// Returns the misfit between a rung and the one below it.
  double misfit_at(int rung) {
    if (!has_pair(rung)) {
      return infinity;
    }
    const DifferenceSizes& longer = at(rung);
    return misfit(at(rung - 1), longer);
  }

  /// Returns the rung that agrees best with the one below it, if F is smooth at any.
  std::optional<int> best_rung() {
    const std::optional<int> smooth = smooth_rung();
    if (!smooth) {
      return std::nullopt;
    }
    int best = *smooth;
    for (const int way : {1, -1}) {
      while (best * way >= *smooth * way && roughness(best + way) < roughness(best)) {
        best += way;
      }
    }
    return best;
  }

  /// Measures the noise by the misfits among the steps below this rung, where truncation is slight.
  double noise_below(int rung) {
    const DifferenceSizes base = at(rung - 1);
    double noise = 0;
    for (const double share : {0.77, 0.53, 1 / ratio, 1 / (ratio * ratio)}) {
      if (share * base.step >= shortest_) {
        const double miss = misfit(difference_(share * base.step), base);
        noise = std::isfinite(miss) ? std::max(noise, miss) : noise;
      }
    }
    return noise;
  }

private:
  /// The rungs span 20 powers of ten each way.
  static constexpr int reach = 24;
  /// Noise as large as F's own features is not looked for, so the search upwards is shorter.
  static constexpr int highest_searched = 8;
  static constexpr double smooth_enough = 0.1;

  double step_at(int rung) const { return start_step_ * std::pow(ratio, rung); }
  bool has_pair(int rung) const { return std::abs(rung) < reach && step_at(rung - 1) >= shortest_; }

  /// Returns that misfit relative to the change in F.
  double roughness(int rung) {
    const double share = has_pair(rung) ? misfit_at(rung) / at(rung - 1).change() : infinity;
    return std::isfinite(share) ? share : infinity;
  }

  /// A feature that is narrower than the step looks like noise, but is smooth at shorter steps. So
  /// those are tried first, until F stops changing.
  std::optional<int> smooth_rung() {
    for (int rung = 0; has_pair(rung) && at(rung).change() != 0; --rung) {
      if (roughness(rung) < smooth_enough) {
        return rung;
      }
    }
    for (int rung = 1; rung <= highest_searched && at(rung).is_finite(); ++rung) {
      if (roughness(rung) < smooth_enough) {
        return rung;
      }
    }
    return std::nullopt;
  }

  const TakeDifference& difference_;
  double start_step_;
  double shortest_;
  std::array<std::optional<DifferenceSizes>, 2 * reach + 1> rungs_{};
};

}  // namespace

/// One call of take().
class DifferenceStep::Search {
public:
  Search(DifferenceStep& state, double item, double size, const TakeDifference& difference)
      : state_(state), item_(std::abs(item)), size_(size), difference_(difference) {}

  ChosenDifference run() {
    const double usual = std::cbrt(state_.epsilon_) * (item_ > 0 ? item_ : 1);
    DifferenceSizes sizes = reach_change(sample(state_.step_ > 0 ? state_.step_ : usual));
    const bool is_doubted = std::exchange(state_.is_doubted_, false);
    if (!sizes.is_finite() || is_lost(sizes)) {
      state_.step_ = 0;
      return finish(sizes);
    }
    if (!balance(sizes) || (is_doubted && !is_confirmed(sizes))) {
      sizes = climb_ladder(sizes);
    }
    // The next derivative is taken nearby, so it starts from what this one has shown.
    state_.step_ = sizes.step * std::clamp(correction(sizes), least_correction, most_correction);
    return finish(sizes);
  }

private:
  /// A step is kept unless the best one differs from it by a factor outside this range.
  static constexpr double least_correction = 1.0 / 16;
  static constexpr double most_correction = 4;

  /// A step must span a few numbers of the variable's type.
  double shortest() const {
    return std::max(4 * state_.epsilon_ * item_, std::numeric_limits<double>::min());
  }

  DifferenceSizes sample(double step) {
    last_ = difference_(std::max(step, shortest()));
    return last_;
  }

  ChosenDifference finish(const DifferenceSizes& sizes) {
    if (last_.step != sizes.step) {
      sample(sizes.step);
    }
    return {last_, noise(last_)};
  }

  /// Rounding acts on F, and on the variable inside F.
  double magnitude(const DifferenceSizes& sizes) const {
    return size_ + item_ / sizes.step * sizes.change();
  }
  double noise(const DifferenceSizes& sizes) const { return state_.precision_ * magnitude(sizes); }
  bool is_lost(const DifferenceSizes& sizes) const {
    return sizes.change() <= state_.precision_ * size_;
  }

  /// Shortens a step that leaves the domain, and lengthens one that has no effect. The variable's
  /// value need not show its scale: it may be 0, or a start that is wrong by many powers of ten.
  DifferenceSizes reach_change(DifferenceSizes sizes) {
    constexpr double stride = 1000;
    constexpr int most_retreats = 12;
    constexpr double longest_share = 1e9;
    for (int k = 0; k < most_retreats && !sizes.is_finite() && sizes.step > 2 * shortest(); ++k) {
      sizes = sample(sizes.step / stride);
    }
    const double longest = longest_share * std::max(1.0, item_);
    for (int k = 0; sizes.is_finite() && is_lost(sizes) && sizes.step < longest; ++k) {
      const double least = k > 1 ? std::cbrt(state_.epsilon_) / stride : 0;
      const DifferenceSizes longer = sample(std::max(stride * sizes.step, least));
      if (!longer.is_finite() || longer.step <= sizes.step) {
        break;
      }
      sizes = longer;
    }
    return sizes;
  }

  /// Returns the factor that would bring the step to its best length.
  double correction(const DifferenceSizes& sizes) const {
    const double level = noise(sizes);
    const double first = sizes.first / level;
    const double second = std::max(sizes.second / level, 1.0);
    // If F' changes by its own size over the distance F' / F'', the relative errors of truncation
    // and of noise are (second / first)^2 / 6 and 1 / first. This minimises their sum.
    const double balanced = std::cbrt(3 * first / second / second);
    // Where F' vanishes that distance means nothing. The second difference is then kept clear of
    // the noise, and no further above it than suits a function whose changes are of its own size.
    const double usual = 1 / std::cbrt(state_.precision_);
    const double curved = std::clamp(1.0, std::sqrt(clear_of_noise / second),
                                     std::sqrt(std::max(clear_of_noise, usual) / second));
    // A straight line gains nothing from more digits than a curve would get.
    const double straight = std::max(clear_of_noise, usual * usual) / first;
    const double factor = std::min(std::max(balanced, curved), straight);
    return std::isnormal(factor) ? factor : 1;
  }

  /// Corrects the step. Returns false if the differences do not behave as those of a smooth
  /// function with the assumed noise.
  bool balance(DifferenceSizes& sizes) {
    constexpr int most_corrections = 6;
    constexpr double slight_truncation = 1e-3;
    for (int k = 0; k < most_corrections; ++k) {
      const double factor = correction(sizes);
      if (factor >= least_correction && factor <= most_correction) {
        return true;
      }
      const DifferenceSizes next = sample(factor * sizes.step);
      const DifferenceSizes& shorter = factor < 1 ? next : sizes;
      if (!(misfit(sizes, next) <=
            noise_margin * noise(shorter) + slight_truncation * shorter.change())) {
        return false;
      }
      sizes = next;
    }
    return false;
  }

  /// Whether a shorter step agrees to within the rounding of the number type, and the change is so
  /// far above that as to leave a longer step little to gain.
  bool is_confirmed(const DifferenceSizes& sizes) {
    const double rounding = state_.epsilon_ * magnitude(sizes);
    return sizes.change() * std::cbrt(state_.epsilon_) * clear_of_noise >= rounding &&
           misfit(sample(sizes.step / StepLadder::ratio), sizes) <= noise_margin * rounding;
  }

  /// Finds the step and the noise by trial. If F is smooth at no step, nothing is learnt.
  DifferenceSizes climb_ladder(const DifferenceSizes& start) {
    const TakeDifference take = [this](double step) { return sample(step); };
    StepLadder ladder(take, start, shortest());
    const std::optional<int> found = ladder.best_rung();
    if (!found) {
      return start;
    }
    // Two rungs may agree by chance, so the climb goes on while noise explains the next misfit.
    int best = *found;
    double level = ladder.noise_below(best);
    while (ladder.misfit_at(best + 1) <= noise_margin * level) {
      level = std::max(level, ladder.misfit_at(best++));
    }
    const DifferenceSizes longer = ladder.at(best);
    state_.precision_ = std::max(state_.epsilon_, level / magnitude(ladder.at(best - 1)));
    // Truncation grows as the cube of the step, and is best at half the noise.
    const double truncation = StepLadder::ratio * ladder.misfit_at(best);
    const double factor = std::cbrt(noise(longer) / 2 / truncation);
    return factor < 1 ? sample(std::max(factor, 1 / StepLadder::ratio) * longer.step) : longer;
  }

  DifferenceStep& state_;
  double item_;
  double size_;
  const TakeDifference& difference_;
  DifferenceSizes last_;
};

ChosenDifference DifferenceStep::take(double item, double size, const TakeDifference& difference) {
  return Search(*this, item, size, difference).run();
}

}  // namespace thalweg::detail
