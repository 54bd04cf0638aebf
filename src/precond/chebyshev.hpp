// Polynomials in D^-1 A, for a diagonal D: a preconditioner by themselves, and multigrid's
// smoother.
#pragma once

#include "space/space.hpp"

namespace thalweg::detail {

/// Returns the reciprocals of the roots of the Chebyshev polynomial of this degree on an interval.
std::vector<double> chebyshev_weights(int degree, double lower, double upper);

/// Applies a polynomial as weighted Jacobi sweeps x += w D^-1 (b - A x), one for each w. A sweep is
/// one fused product, and writes its x to another vector.
struct PolynomialSmoother {
  FusedProduct matrix;
  Vector inverse_diagonal;
  std::vector<double> weights;

  /// Runs the first sweep from x = 0, which needs no product.
  void start(Space& space, const Vector& b, Vector& x, Index pitch) const {
    space.relax_from_zero(weights.front(), inverse_diagonal, b, x, pitch);
  }

  /// Runs the sweeps from number `first` on. Each exchanges the handles `x` and `spare`.
  void sweep(std::size_t first, const Vector& b, Vector& x, Vector& spare, Index pitch) const;

  /// Whether the sweeps after start() end in the vector that they began in.
  bool ends_where_it_starts() const { return weights.size() % 2 == 1; }
};

}  // namespace thalweg::detail
