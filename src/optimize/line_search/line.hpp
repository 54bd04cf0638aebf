// The objective along a direction, as the step rules see it.
#pragma once

#include <limits>
#include <memory>
#include <optional>

#include "base/interface.hpp"
#include "optimize/directions/scaling.hpp"
#include "optimize/objectives/proximal.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// phi at one step t. With a penalty the path bends; the fields are then those of a straight line
/// that is as curved and as long, so that the same tests hold.
struct Probe {
  double step = 0;
  /// phi(t) - phi(0). It is NaN or infinite outside the domain.
  double change = 0;
  /// t phi'(0).
  double predicted = 0;
  /// phi'(t), if it was asked for or came free.
  double slope = std::numeric_limits<double>::quiet_NaN();
  /// Neither the value nor the slope differs from the start's, so shorter steps are pointless.
  bool is_start = false;
};

enum class Need { value, slope };

class Line : public Interface {
public:
  explicit Line(Space& space) : space_(space) {}

  /// Trials are made in `to`. All three must stay in place until the line is aimed again.
  void aim(const Point& from, const Vector& d, Point& to);

  const Point& from() const { return *from_; }
  /// phi'(0) without the penalty.
  double slope() const { return slope_; }
  /// d'Ad, for a straight line on a quadratic.
  virtual std::optional<double> curvature() const { return std::nullopt; }

  /// A step to try when nothing is known of the scale: to a tenth of x's length, or to 1.
  double blind_step() const;

  /// With Need::slope, a gradient that is not finite makes the change so too.
  virtual Probe probe(double t, Need need) = 0;

  /// Completes `to` for a step whose slope has been found finite.
  virtual void arrive(double t) { probe(t, Need::slope); }

  /// Changes in f up to this size may be rounding alone.
  double noise(double value) const;
  /// After a failed search, takes what it met for noise. Returns whether the noise has grown.
  virtual bool suspect_noise() { return false; }

protected:
  virtual void prepare() = 0;

  Space& space_;
  const Point* from_ = nullptr;
  const Vector* d_ = nullptr;
  Point* to_ = nullptr;
  double known_noise_ = 0;

private:
  double slope_ = 0;
};

/// Evaluates f at each trial: x + t d, or its image under `proximal` if that is not null.
std::unique_ptr<Line> make_sampled_line(Problem& problem, Proximal* proximal);

/// Takes one product with a quadratic's matrix, however many trials there are.
std::unique_ptr<Line> make_parabola(Problem& problem);

/// A trial is a pass over the shuffled terms, with a step of t for each mini-batch.
std::unique_ptr<Line> make_stochastic_pass(Problem& problem, Scaling& scaling, Proximal* proximal,
                                           const ResolvedOptions& options);

}  // namespace thalweg::detail
