// F(x + p) is about r + J p. The parameters are on the host, and r and J on the back end.
#pragma once

#include <optional>
#include <vector>

#include "base/interface.hpp"
#include "dense/householder.hpp"
#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

using Parameters = std::vector<double>;

class Linearization : public Interface {
public:
  /// J'r.
  const Parameters& gradient() const { return gradient_; }
  /// Of J's columns.
  const Parameters& norms() const { return norms_; }

  /// The p that minimises ||r + J p||^2 + damping ||scale * p||^2, and is the shortest such in that
  /// scale. It is 0 wherever `scale` is. An iterative solve cuts its gradient to `accuracy`.
  virtual Parameters step(const Parameters& scale, double damping, double accuracy) = 0;

  /// ||J p||.
  virtual double length_of(const Parameters& p) = 0;

  /// How much of r the columns for which `scale` is not 0 could still remove, or else the norm of
  /// r's parts along each of them. Zero exactly where the fit is stationary.
  virtual double removable(const Parameters& scale) = 0;

  /// Where they are known: the rank and, if it is full, the standard errors for a sigma of 1.
  struct Certainty {
    std::optional<Index> rank{};
    Parameters errors{};
  };
  virtual Certainty certainty() { return {}; }

protected:
  Parameters gradient_;
  Parameters norms_;
};

/// Factorises a full Dense in host memory, whose entries have the relative error `precision`.
template <class T>
std::unique_ptr<Linearization> factorize_jacobian(const Dense<T>& jacobian, std::span<const T> r,
                                                  double precision, int thread_limit);

/// Solves by LSMR. `r` must stay unchanged while it is in use.
std::unique_ptr<Linearization> iterate_on_jacobian(Space& rows, Space& columns,
                                                   RectangularMatrix jacobian, const Vector& r);

}  // namespace thalweg::detail
