// The objective along a direction, phi(t) = f(x + t d), as the step rules see it.
#pragma once

#include <limits>
#include <memory>
#include <optional>

#include "base/interface.hpp"
#include "optimize/directions/hessian_preconditioner.hpp"
#include "optimize/objectives/proximal.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// The values of phi at one step length t. With a penalty the path is bent by the proximal map. The
/// fields are then those of a straight line of the same length and curvature, so that the same
/// tests hold.
struct Probe {
  double step = 0;
  /// The change phi(t) - phi(0). It is NaN or infinite outside the domain.
  double change = 0;
  /// The change that the tangent predicts, t phi'(0).
  double predicted = 0;
  /// The slope phi'(t), if it was asked for or cost nothing.
  double slope = std::numeric_limits<double>::quiet_NaN();
  /// Whether neither the value nor the slope differs from the start's, so that shorter steps are
  /// pointless.
  bool is_start = false;
};

enum class Need { value, slope };

class Line : public Interface {
public:
  explicit Line(Space& space) : space_(space) {}

  /// Starts a search from `from` along d, whose trials are stored in `to`. All three must stay in
  /// place until the next call.
  void aim(const Point& from, const Vector& d, Point& to);

  const Point& from() const { return *from_; }
  /// Returns phi'(0), without the penalty.
  double slope() const { return slope_; }
  /// Returns d'Ad if the objective is a quadratic without a penalty.
  virtual std::optional<double> curvature() const { return std::nullopt; }

  /// Returns a step length for when nothing is known of the scale. It moves x by a tenth of its
  /// norm, and at least by 1.
  virtual double blind_step() const;

  /// Whether a slope takes many evaluations of f, as one by finite differences does.
  virtual bool has_costly_slopes() const { return false; }

  /// Evaluates a trial. With Need::slope, a gradient that is not finite makes the change not finite
  /// too.
  virtual Probe probe(double t, Need need) = 0;

  /// Completes `to` for the accepted step length, whose slope has been found finite.
  virtual void arrive(double t) { probe(t, Need::slope); }

  /// Returns the largest change in f, near this value, that may be rounding alone.
  double noise(double value) const;
  /// After a failed search, raises the noise level to the changes that it saw. Returns whether the
  /// level has grown.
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

/// Makes a line that evaluates f at each trial: x + t d, or its image under `proximal` if that is
/// not null.
std::unique_ptr<Line> make_sampled_line(Problem& problem, HessianPreconditioner& preconditioner,
                                        Proximal* proximal);

/// Makes a line on a quadratic, which takes one product with the matrix however many trials there
/// are.
std::unique_ptr<Line> make_parabola(Problem& problem);

/// Makes a line whose trial is an epoch over the shuffled terms, with the step length t for each
/// mini-batch.
std::unique_ptr<Line> make_stochastic_pass(Problem& problem, HessianPreconditioner& preconditioner,
                                           Proximal* proximal, const ResolvedOptions& options);

}  // namespace thalweg::detail
