// The scales that minimize() gives its variables where the caller's units prove to be bad. They
// act as a diagonal preconditioner, so x, the results and the callbacks keep the caller's units.
#pragma once

#include "optimize/probes/local_model.hpp"
#include "optimize/stepper.hpp"

namespace thalweg::detail {

class VariableScales {
public:
  /// Scales that differ by less than this factor are not worth the loss of the method's memory.
  static constexpr double clear_spread = 10;

  /// The notes go into `result`.
  VariableScales(const Parts& parts, const ResolvedOptions& options, Result& result);

  /// Whether the options leave the scales to the minimiser, and whether it has set any.
  bool are_free() const { return are_free_; }
  bool are_set() const { return parts_.preconditioner.has_scales(); }
  /// Whether they have proved bad, and may not be changed.
  bool are_bad() const { return are_bad_; }

  /// These return norms in the scaled variables. `norm` is the gradient's in the caller's.
  double gradient_norm(const Point& point, double norm) const;
  double x_norm(const Vector& x) const { return space_.norm(parts_.preconditioner.over_scales(x)); }

  /// Whether x and its gradient, of this norm, suggest bad units. That takes no evaluation.
  bool look_bad(const Point& point, double norm) const;
  /// Whether moves of this norm, equal in the present scales, have very unequal effects.
  bool respond_unevenly(Neighbourhood& around, double length) const;

  /// Takes over the model's scales if they differ from the present ones by more than this factor,
  /// and the options allow it. Returns whether they have changed.
  bool adopt(const Neighbourhood& around, const LocalModel& model, double least_spread);

private:
  const Parts& parts_;
  Space& space_;
  Result& result_;
  bool are_free_;
  bool has_preconditioner_;
  bool are_bad_ = false;
};

}  // namespace thalweg::detail
