// What a checked solve asks of the iteration inside it, whatever precision that works in.
#pragma once

#include <cmath>

#include "base/interface.hpp"
#include "base/power_of_two.hpp"
#include "common/cg_scalars.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// Vectors of the caller's number type that outlive a solve.
template <class T>
struct WorkVectors {
  /// Where r is put before start(). The steps spoil it.
  T* residual;
  /// Free for other uses once the steps have ended.
  T* spare;
};

/// Solves A e = r from e = 0 by the recurrences alone. Checking the outcome is the caller's job.
template <class T>
class CorrectionSolver : public Interface {
public:
  /// Prepares to reduce the residual from `norm` to `target`, in at most `max_iterations` > 0
  /// steps.
  virtual void start(const ResolvedOptions& options, double norm, double target,
                     Index max_iterations) = 0;

  /// Takes up to `count` <= iterations_per_chunk steps, and waits for them.
  virtual void advance(Index count) = 0;

  /// The scalars as of the last advance(), for the scaled residual.
  virtual const CgScalars& scalars() const = 0;

  /// D r, for an r of about length 1, in the spare vector or in r's own place.
  virtual const T* scaled_residual() = 0;

  /// iterate = x + the correction so far.
  virtual void form_iterate(const T* x, T* iterate) = 0;

  /// Undo the scaling: of a norm, given its square, and of a quadratic quantity.
  double norm_from(double square) const { return std::sqrt(square) / scale_; }
  double unscaled(double quadratic) const { return quadratic / scale_ / scale_; }

protected:
  /// What the residual is multiplied by.
  double scale() const { return scale_; }
  void choose_scale(double norm) { scale_ = 1 / power_of_two_near(norm); }

private:
  double scale_ = 1;
};

}  // namespace thalweg::detail
