// Polynomials in inverse(diag A) A, each as the weights w of steps x += w inverse(diag A) (b - A
// x).
#pragma once

#include <vector>

#include "thalweg/spectrum.hpp"

namespace thalweg::detail {

inline constexpr Index chebyshev_lanczos_iterations = 16;

/// Chebyshev's of the first kind, which leaves the least residual over the spectrum. Its degree is
/// odd, which keeps the preconditioner positive definite however wrong the estimate is.
std::vector<double> chebyshev_weights(const Spectrum& estimate);

/// The same over the upper part of a spectrum that ends at `upper`, for a degree from 1 to 3. It
/// still converges on eigenvalues some way beyond that.
std::vector<double> smoother_weights(int degree, double upper);

}  // namespace thalweg::detail
