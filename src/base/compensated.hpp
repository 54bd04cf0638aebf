// Sums of products in twice double precision (Ogita, Rump and Oishi, 2005).
//
// Near convergence b - A x cancels almost entirely, and in working precision the rounding of the
// sum can be as large as the residual itself. The value is carried as high + low.
#pragma once

#include <cmath>
#include <type_traits>

#include "thalweg/host_device.hpp"

namespace thalweg::detail {

/// Adds `term` to high + low, for doubles or SIMD vectors of them.
template <class Number>
THALWEG_HOST_DEVICE void add_exactly(Number& high, Number& low,
                                     const std::type_identity_t<Number>& term) {
  const Number sum = high + term;
  const Number taken = sum - high;
  low += (high - (sum - taken)) + (term - taken);
  high = sum;
}

/// Adds the product a b to high + low.
THALWEG_HOST_DEVICE inline void add_product_exactly(double& high, double& low, double a, double b) {
#ifdef __CUDA_ARCH__
  // A plain product could be fused into the sum that follows, which would spoil its error term.
  const double product = __dmul_rn(a, b);
#else
  const double product = a * b;
#endif
  low += std::fma(a, b, -product);
  add_exactly(high, low, product);
}

/// Returns b - (high + low).
THALWEG_HOST_DEVICE inline double subtract_from(double b, double high, double low) {
  return (b - high) - low;
}

}  // namespace thalweg::detail
