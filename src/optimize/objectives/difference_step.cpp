#include "optimize/objectives/difference_step.hpp"

#include <limits>
#include <utility>

#include "optimize/objectives/step_ladder.hpp"

namespace thalweg::detail {
namespace {

/// A second difference is clear of the noise at this many times its level. That is the middle of
/// the range that Gill, Murray, Saunders and Wright accept.
constexpr double clear_of_noise = 256;

/// Two differences agree if they miss each other by no more than this many times the noise.
constexpr double noise_margin = 8;

/// Relative noise above the first of these is more than arithmetic in float explains. Above the
/// second, differences would mean nothing.
constexpr double coarsest_arithmetic = 1e-4;
constexpr double coarsest_precision = 1e-2;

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
      free_step_.reset();
      state_.floor_ = 0;
      sizes = climb_ladder(sizes);
    } else if (is_doubted) {
      state_.precision_ = state_.epsilon_;
      state_.floor_ = 0;
    }
    // The next derivative is taken nearby, so it starts from what this one has shown.
    state_.step_ = free_step_.value_or(
        sizes.step * std::clamp(correction(sizes), least_correction, most_correction));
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
    return size_ + (1 + item_ / sizes.step) * sizes.change();
  }
  double least_noise() const { return std::max(state_.least_precision_ * size_, state_.floor_); }
  double noise(const DifferenceSizes& sizes) const {
    return std::max(state_.precision_ * magnitude(sizes), least_noise());
  }
  bool is_lost(const DifferenceSizes& sizes) const {
    return sizes.change() <= std::max(state_.precision_ * size_, least_noise());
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
    const double usual = 1 / std::cbrt(std::max(state_.precision_, state_.least_precision_));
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
    constexpr int most_corrections = 16;
    constexpr double slight_truncation = 1e-3;
    for (int k = 0; k < most_corrections; ++k) {
      const double factor = correction(sizes);
      if (factor >= least_correction && factor <= most_correction) {
        return true;
      }
      const DifferenceSizes next = sample(factor * sizes.step);
      if (next.step == sizes.step) {
        // The bounds, or the variable's own rounding, allow no other step.
        return true;
      }
      const DifferenceSizes& shorter = factor < 1 ? next : sizes;
      // A step that was not even local says nothing of the shorter one.
      const bool was_local = sizes.step <= item_ || sizes.change() <= size_;
      const bool agree = misfit(sizes, next) <=
                         noise_margin * noise(shorter) + slight_truncation * shorter.change();
      if (!agree && (was_local || !next.is_finite() || is_lost(next))) {
        return false;
      }
      // Where F and the variable are 0, the noise shrinks with the step, so no length balances it.
      if (agree && factor < 1 && size_ == 0 && item_ == 0) {
        free_step_ = std::exchange(sizes, next).step;
        return true;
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

  /// Returns the best rung near a smooth one, and sets the precision from the noise below it.
  int climb_from(StepLadder& ladder, int smooth) {
    int best = ladder.best_near(smooth);
    double level = ladder.noise_below(best);
    // Two rungs may agree by chance, so the climb goes on while noise explains the next misfit.
    const double ceiling = noise_margin * noise_margin * level;
    while (!ladder.is_ample(best) &&
           ladder.misfit_at(best + 1) <= std::min(noise_margin * level, ceiling)) {
      level = std::max(level, ladder.misfit_at(best++));
    }
    state_.precision_ =
        std::clamp(level / magnitude(ladder.at(best - 1)), state_.epsilon_, coarsest_precision);
    return best;
  }

  /// Whether F has cancelled down to noise of this level, which then shrinks neither with F nor
  /// with the step. Noise that rounding at the start does not explain may be a narrow feature.
  bool is_of_cancellation(double level) const {
    constexpr double margin = 1e4;
    return state_.precision_ > clear_of_noise * state_.epsilon_ && size_ <= margin * level &&
           level <=
               margin * std::numeric_limits<double>::epsilon() * state_.first_size_.value_or(0);
  }

  /// Finds the step and the noise by trial. If F is smooth at no step, it may be level up to a
  /// wall that the step has struck.
  DifferenceSizes climb_ladder(const DifferenceSizes& start) {
    const TakeDifference take = [this](double step) { return sample(step); };
    StepLadder ladder(take, start,
                      {shortest(), least_noise(), item_, size_, state_.epsilon_ * size_});
    const std::optional<int> smooth = ladder.smooth_rung();
    if (!smooth) {
      return ladder.level_rung().value_or(start);
    }
    int best = climb_from(ladder, *smooth);
    if (state_.precision_ > clear_of_noise * state_.epsilon_) {
      const std::optional<int> finer = ladder.smooth_rung_below(best);
      if (finer && (state_.precision_ > coarsest_arithmetic || ladder.roughens_gradually(*finer))) {
        best = climb_from(ladder, *finer);
      }
    }
    const DifferenceSizes longer = ladder.at(best);
    if (const double level = noise(ladder.at(best - 1)); is_of_cancellation(level)) {
      state_.floor_ = level;
      state_.precision_ = state_.epsilon_;
    }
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
  /// A step that has proved short enough, where none is best.
  std::optional<double> free_step_;
};

ChosenDifference DifferenceStep::take(double item, double size, const TakeDifference& difference) {
  first_size_ = first_size_.value_or(size);
  return Search(*this, item, size, difference).run();
}

}  // namespace thalweg::detail
