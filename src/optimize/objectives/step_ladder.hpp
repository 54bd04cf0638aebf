// Finds by trial the difference steps at which a function is smooth, and its noise below them.
#pragma once

#include <array>
#include <numbers>
#include <optional>

#include "optimize/objectives/difference_step.hpp"

namespace thalweg::detail {

/// Returns by how much the differences over the shorter step miss those that the longer one
/// predicts for a parabola. That is noise, plus the longer step's error of truncation.
double misfit(DifferenceSizes shorter, DifferenceSizes longer);

/// Differences over steps in a geometric series, each taken when it is first asked for. Between
/// the steps that noise spoils and those that truncation spoils lie the ones that agree best
/// (Stepleman and Winarsky, 1979).
class StepLadder {
public:
  /// It is irrational, so that coarsely rounded values cannot be in this ratio by chance.
  static constexpr double ratio = std::numbers::e * std::numbers::e;

  struct Limits {
    double shortest = 0;
    /// A change of no more than this counts as none.
    double lost = 0;
    /// The magnitudes of the variable and of F. A step that exceeds both is not local.
    double item = 0;
    double size = 0;
    /// The least noise that F can have.
    double rounding = 0;
  };

  /// `start` becomes rung 0.
  StepLadder(const TakeDifference& difference, const DifferenceSizes& start, const Limits& limits);

  const DifferenceSizes& at(int rung);
  /// Returns the misfit between a rung and the one below it. It is infinite for a rung that is out
  /// of reach or not local.
  double misfit_at(int rung);

  /// Returns a rung at which F is smooth, if there is one.
  std::optional<int> smooth_rung();
  /// Returns the rung near a smooth one that agrees best with the one below it.
  int best_near(int smooth);
  /// Whether a rung gives all the digits that are needed. A parabola would gain more at any length.
  bool is_ample(int rung);
  /// Measures the noise by the misfits among the steps below this rung, where truncation is slight.
  double noise_below(int rung);

  /// Far above a feature F may be smooth again, with the feature passing for noise. This returns
  /// the top of another smooth stretch below the rough one under `rung`, if there is one.
  std::optional<int> smooth_rung_below(int rung);
  /// Whether the misfit grows past this rung as truncation does. Where F is the sum of a smooth
  /// term and a coarsely rounded one, it jumps instead.
  bool roughens_gradually(int rung);

  /// Returns the longest step taken so far that leaves F unchanged, if a wall follows it.
  std::optional<DifferenceSizes> level_rung() const;

private:
  /// The rungs span 20 powers of ten each way.
  static constexpr int reach = 24;

  double step_at(int rung) const { return start_step_ * std::pow(ratio, rung); }
  bool has_pair(int rung) const;
  double roughness(int rung);
  bool is_level(int rung);
  bool is_smooth(int rung);

  const TakeDifference& difference_;
  double start_step_;
  Limits limits_;
  std::array<std::optional<DifferenceSizes>, 2 * reach + 1> rungs_{};
};

}  // namespace thalweg::detail
