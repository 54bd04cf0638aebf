// The linear model r + J p of the residuals F(x + p). The parameters are on the host, and r and the
// Jacobian J on the back end.
#pragma once

#include <optional>
#include <vector>

#include "base/interface.hpp"
#include "dense/householder.hpp"
#include "space/rectangular_matrix.hpp"

namespace thalweg::detail {

using Parameters = std::vector<double>;

class Linearization : public Interface {
public:
  /// The gradient J'r.
  const Parameters& gradient() const { return gradient_; }
  /// The Euclidean norm of each column of the Jacobian.
  const Parameters& norms() const { return norms_; }

  /// An entry of the Jacobian that is NaN or infinite.
  struct SteepEntry {
    Index row = 0;
    Index column = 0;
  };
  /// The first such entry in each column that has one. Those columns have been replaced by zeros.
  const std::vector<SteepEntry>& steep_entries() const { return steep_entries_; }

  /// Whether it stays valid after the source has been linearized elsewhere.
  virtual bool is_self_contained() const = 0;

  /// Returns the p that minimises ||r + J p||^2 + damping ||scale * p||^2, and is the shortest such
  /// in that scale. It is 0 wherever `scale` is. An iterative solve reduces its gradient by the
  /// factor `accuracy`.
  virtual Parameters step(const Parameters& scale, double damping, double accuracy) = 0;

  /// Returns the undamped step, accurate also for parameters whose part in the gradient is slight.
  /// Changes of less than `negligible` times a parameter's item of x need not be found.
  virtual Parameters thorough_step(const Parameters& scale, const Parameters& /*x*/,
                                   double /*negligible*/) {
    return step(scale, 0, 0);
  }

  /// Returns ||J p||.
  virtual double length_of(const Parameters& p) = 0;

  /// Returns the norm of the part of r that a Gauss-Newton step could remove, using the columns for
  /// which `scale` is not 0. Without a factorisation, it is the norm of r's components along those
  /// columns. It is zero exactly where the fit is stationary.
  virtual double removable(const Parameters& scale) = 0;

  /// The Jacobian's rank, if that is known, and with full rank the standard errors for residuals of
  /// unit variance.
  struct Certainty {
    std::optional<Index> rank{};
    Parameters errors{};
  };
  virtual Certainty certainty() { return {}; }

protected:
  Parameters gradient_;
  Parameters norms_;
  std::vector<SteepEntry> steep_entries_;
};

/// Makes a linearization by QR of a dense Jacobian in host memory, whose entries have the relative
/// error `precision`.
template <class T>
std::unique_ptr<Linearization> factorize_jacobian(const Dense<T>& jacobian, std::span<const T> r,
                                                  double precision, int thread_limit);

/// Makes a linearization that finds its steps by LSMR. `r` must stay unchanged while it is in use.
std::unique_ptr<Linearization> iterate_on_jacobian(Space& rows, Space& columns,
                                                   RectangularMatrix jacobian, const Vector& r);

}  // namespace thalweg::detail
