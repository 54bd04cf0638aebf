// Chebyshev polynomials in inverse(diag A) A: a preconditioner by themselves, and multigrid's
// smoother.
#pragma once

#include "space/space.hpp"

namespace thalweg::detail {

/// Returns the weights of a smoother of degree 1 to 3, for a spectrum that ends at `upper`. It
/// damps the upper part of the spectrum, and still converges on eigenvalues some way beyond it.
std::vector<double> smoother_weights(int degree, double upper);

/// Applies a polynomial as weighted Jacobi sweeps x += w inverse(diag A) (b - A x), one for each w.
struct PolynomialSmoother {
  Space& space;
  VectorMap matrix;
  Vector inverse_diagonal;
  std::vector<double> weights;
  /// Holds A x during a sweep, and is free for other uses between calls.
  Vector work = space.allocate();

  /// Runs the sweeps from x = 0, which saves the first SpMV, or else from the given x.
  void smooth(const Vector& b, Vector& x, bool from_zero);
};

}  // namespace thalweg::detail
