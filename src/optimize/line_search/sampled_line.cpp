// A line on which f is evaluated at every trial.
//
// Near a minimum f is flat to rounding long before its gradient is. A change that is lost in the
// noise is therefore replaced by the trapezoid rule on the two slopes, which makes every step rule
// use the approximate conditions of Hager and Zhang (2005).
#include <algorithm>
#include <array>
#include <cmath>

#include "optimize/line_search/line.hpp"

namespace thalweg::detail {
namespace {

class SampledLine final : public Line {
public:
  SampledLine(Problem& problem, HessianPreconditioner& preconditioner, Proximal* proximal)
      : Line(problem.space()),
        problem_(problem),
        preconditioner_(preconditioner),
        proximal_(proximal),
        s_(proximal != nullptr ? space_.allocate() : Vector()) {}

  /// Scales that come from the curvature give the direction the length of Newton's step.
  double blind_step() const override {
    return preconditioner_.has_scales() ? 1 : Line::blind_step();
  }

  bool has_costly_slopes() const override { return problem_.is_differenced(); }

  Probe probe(double t, Need need) override {
    if (t != trial_.step) {
      visit(t, need);
    }
    const double measured = to_->value - from_->value;
    if (!std::isfinite(measured) || !std::isfinite(to_->penalty)) {
      return {t, measured + to_->penalty, trial_.predicted};
    }
    // Everything is relative to the tangent at the start, so that it holds on a bent path too.
    Probe probe{t, measured + (trial_.predicted - trial_.tangent), trial_.predicted};
    const double level = noise(from_->value);
    const bool is_lost = std::abs(probe.change) <= level;
    if (need == Need::slope || is_lost || measured == 0) {
      find_rise();
    }
    if (trial_.rise) {
      const double rise = *trial_.rise;
      probe.slope = (trial_.predicted + rise) / t;
      probe.is_start = measured == 0 && rise == 0;
      if (!std::isfinite(rise)) {
        probe.change = std::numeric_limits<double>::quiet_NaN();
      } else if (is_lost && std::abs(trial_.predicted + rise / 2) <= 2 * level) {
        probe.change = trial_.predicted + rise / 2;
      }
    }
    note_evidence(t, measured);
    return probe;
  }

  bool suspect_noise() override {
    constexpr double margin = 8;
    // A change that is as large as f has ever been is a jump, such as a wall around the domain.
    const bool is_rounding = least_change_ > 0 && least_change_ <= largest_value_ / margin;
    const double seen = margin * (is_rounding ? least_change_ : unseen_change_);
    if (!std::isfinite(seen) || seen <= 2 * noise(from_->value)) {
      return false;
    }
    known_noise_ = seen;
    return true;
  }

private:
  /// The trial that `to` holds, a step s from the start.
  struct Trial {
    double step = 0;
    /// g's, and what Probe calls predicted. They differ on a bent path only.
    double tangent = 0;
    double predicted = 0;
    bool has_gradient = false;
    /// How much g's has grown at the trial.
    std::optional<double> rise{};
  };

  void prepare() override {
    trial_ = {};
    largest_value_ = std::max(largest_value_, std::abs(from_->value));
    shortest_ = std::numeric_limits<double>::infinity();
    least_change_ = 0;
    unseen_change_ = 0;
    // Differences measure the noise anew with each gradient.
    known_noise_ = std::max(has_costly_slopes() ? 0 : known_noise_, 2 * problem_.value_noise());
  }

  void visit(double t, Need need) {
    trial_ = {t, t * slope(), t * slope(), need == Need::slope};
    space_.assign(to_->x, {{1, from_->x}, {t, *d_}});
    if (proximal_ != nullptr) {
      to_->penalty = proximal_->apply(to_->x, t);
      space_.assign(s_, {{1, to_->x}, {-1, from_->x}});
      std::array<double, 2> products{};
      space_.dots(s_, std::array{from_->gradient, s_}, products.data());
      trial_.tangent = products[0];
      if (preconditioner_.has_scales()) {
        const Vector scaled = preconditioner_.over_scales(s_);
        products[1] = space_.dot(scaled, scaled);
      }
      trial_.predicted = -products[1] / t;
    }
    if (need == Need::slope) {
      problem_.evaluate(*to_);
    } else {
      trial_.has_gradient = problem_.evaluate_value(*to_);
    }
  }

  void find_rise() {
    if (trial_.rise) {
      return;
    }
    if (!std::exchange(trial_.has_gradient, true)) {
      problem_.evaluate_gradient(*to_);
    }
    if (proximal_ == nullptr) {
      trial_.rise = trial_.step * (space_.dot(to_->gradient, *d_) - slope());
      return;
    }
    trial_.rise = space_.dot(to_->gradient, s_) - trial_.tangent;
    if (!std::isfinite(*trial_.rise) && proximal_->drop_blocked_slopes(*to_)) {
      trial_.rise = space_.dot(to_->gradient, s_) - trial_.tangent;
    }
  }

  /// The shortest step that changes f at all shows how coarsely f is rounded. If none does, then
  /// all that the slopes promised was too fine to show.
  void note_evidence(double t, double measured) {
    if (measured == 0) {
      unseen_change_ = std::max(unseen_change_, std::abs(trial_.tangent));
    } else if (t < shortest_) {
      shortest_ = t;
      least_change_ = std::abs(measured);
    }
  }

  Problem& problem_;
  HessianPreconditioner& preconditioner_;
  Proximal* proximal_;
  Vector s_;
  Trial trial_;
  double largest_value_ = 0;
  double shortest_ = 0;
  double least_change_ = 0;
  double unseen_change_ = 0;
};

}  // namespace

std::unique_ptr<Line> make_sampled_line(Problem& problem, HessianPreconditioner& preconditioner,
                                        Proximal* proximal) {
  return std::make_unique<SampledLine>(problem, preconditioner, proximal);
}

}  // namespace thalweg::detail
