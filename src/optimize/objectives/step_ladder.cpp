#include "optimize/objectives/step_ladder.hpp"

#include <limits>
#include <utility>

namespace thalweg::detail {
namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

}  // namespace

double misfit(DifferenceSizes shorter, DifferenceSizes longer) {
  if (shorter.step > longer.step) {
    std::swap(shorter, longer);
  }
  const double ratio = shorter.step / longer.step;
  const double miss = std::abs(shorter.first - ratio * longer.first) +
                      std::abs(shorter.second - ratio * ratio * longer.second) / 2;
  return std::isfinite(miss) ? miss : infinity;
}

StepLadder::StepLadder(const TakeDifference& difference, const DifferenceSizes& start,
                       const Limits& limits)
    : difference_(difference), start_step_(start.step), limits_(limits) {
  rungs_[reach] = start;
}

const DifferenceSizes& StepLadder::at(int rung) {
  std::optional<DifferenceSizes>& sizes = rungs_[rung + reach];
  if (!sizes) {
    sizes = difference_(std::max(limits_.shortest, step_at(rung)));
  }
  return *sizes;
}

bool StepLadder::has_pair(int rung) const {
  return std::abs(rung) < reach && step_at(rung - 1) >= limits_.shortest;
}

double StepLadder::misfit_at(int rung) {
  if (!has_pair(rung)) {
    return infinity;
  }
  const DifferenceSizes& longer = at(rung);
  const DifferenceSizes& shorter = at(rung - 1);
  const bool is_local = shorter.step <= limits_.item || shorter.change() <= limits_.size ||
                        (limits_.item == 0 && limits_.size == 0);
  // Bounds may have cut both steps to nearly one length, and then agreement means nothing.
  return is_local && longer.step > 2 * shorter.step ? misfit(shorter, longer) : infinity;
}

/// Returns the misfit relative to the change in F.
double StepLadder::roughness(int rung) {
  const double share = has_pair(rung) ? misfit_at(rung) / at(rung - 1).change() : infinity;
  return std::isfinite(share) ? share : infinity;
}

bool StepLadder::is_level(int rung) {
  return at(rung).is_finite() && at(rung).change() <= limits_.lost;
}

bool StepLadder::is_smooth(int rung) {
  constexpr double smooth_enough = 0.1;
  return roughness(rung) < smooth_enough && !is_level(rung - 1);
}

bool StepLadder::is_ample(int rung) {
  // Two rungs may agree by chance, but then the change is not far above the rounding of F.
  constexpr double share = 1e-7;
  return roughness(rung) <= share && share * at(rung - 1).change() >= limits_.rounding;
}

std::optional<int> StepLadder::smooth_rung() {
  // A feature that is narrower than the step looks like noise, but is smooth at shorter steps. So
  // those are tried first, until F stops changing.
  int lowest = 0;
  for (; has_pair(lowest) && !is_level(lowest); --lowest) {
    if (is_smooth(lowest)) {
      return lowest;
    }
  }
  // Noise keeps its size until it vanishes. A change that shrinks with the step is a kink's.
  constexpr double shrunk = 1e-6;
  if (at(std::min(lowest + 1, 0)).change() < shrunk * at(0).change()) {
    return std::nullopt;
  }
  // Noise as large as F's own features is not looked for, so the search upwards is shorter.
  constexpr int highest = 10;
  for (int rung = 1; rung <= highest && at(rung).is_finite(); ++rung) {
    if (is_smooth(rung)) {
      return rung;
    }
  }
  return std::nullopt;
}

int StepLadder::best_near(int smooth) {
  int best = smooth;
  for (const int way : {1, -1}) {
    while (best * way >= smooth * way && !is_ample(best) &&
           roughness(best + way) < roughness(best)) {
      best += way;
    }
  }
  return best;
}

double StepLadder::noise_below(int rung) {
  const DifferenceSizes base = at(rung - 1);
  double noise = 0;
  for (const double share : {0.77, 0.53, 1 / ratio, 1 / (ratio * ratio)}) {
    if (share * base.step >= limits_.shortest) {
      const double miss = misfit(difference_(share * base.step), base);
      noise = std::isfinite(miss) ? std::max(noise, miss) : noise;
    }
  }
  return noise;
}

std::optional<int> StepLadder::smooth_rung_below(int rung) {
  bool was_rough = false;
  for (--rung; has_pair(rung) && !is_level(rung); --rung) {
    if (was_rough && is_smooth(rung) && is_smooth(rung - 1)) {
      return rung;
    }
    was_rough = was_rough || !is_smooth(rung);
  }
  return std::nullopt;
}

bool StepLadder::roughens_gradually(int rung) {
  return misfit_at(rung) > ratio * misfit_at(rung - 1) &&
         misfit_at(rung + 1) < std::pow(ratio, 5) * misfit_at(rung);
}

std::optional<DifferenceSizes> StepLadder::level_rung() const {
  // Beside a kink the change sinks into the rounding by degrees, and F is not level there.
  constexpr double abrupt = 1e-12;
  for (std::size_t k = rungs_.size() - 1; k > 0; --k) {
    const auto& above = rungs_[k];
    const auto& rung = rungs_[k - 1];
    if (rung && above && rung->is_finite() && rung->change() <= limits_.lost) {
      return above->change() > abrupt * limits_.size ? rung : std::nullopt;
    }
  }
  return std::nullopt;
}

}  // namespace thalweg::detail
