// The fused vector passes of CG and of steepest descent on a quadratic.
//
// The method solves for a correction e to the caller's x, with the residual scaled to about 1. M is
// the preconditioner, and t is the step length. If `Jacobi` is set, z = M^-1 r is formed in the
// same pass as r, and overwrites the product q = A p, which is no longer needed.
#pragma once

#include "common/cg_scalars.hpp"

namespace thalweg::detail {

/// Returns the terms of r'r and r'z for one item of the residual, and stores z if it is formed.
template <bool Jacobi, class T>
THALWEG_HOST_DEVICE Sums<2> scale_residual(Index i, T r, const T* inverse_diagonal, T* z) {
  const double wide = r;
  if constexpr (Jacobi) {
    const T scaled = inverse_diagonal[i] * r;
    z[i] = scaled;
    return {wide * wide, wide * scaled};
  } else {
    return {wide * wide, wide * wide};
  }
}

/// Sets r *= scale and e = 0. Returns the terms of r'r and r'z.
template <class T, bool Jacobi>
struct StartCg {
  T* r;
  T* q;
  T* e;
  const T* inverse_diagonal;
  double scale;

  THALWEG_HOST_DEVICE Sums<2> operator()(Index i) const {
    const auto scaled = static_cast<T>(r[i] * scale);
    r[i] = scaled;
    e[i] = 0;
    return scale_residual<Jacobi>(i, scaled, inverse_diagonal, q);
  }
};

/// Sets e += t p with the previous iteration's t, and then p = z + beta p. It moves 5 vectors.
template <class T>
struct UpdateIterateAndDirection {
  T* e;
  T* p;
  const T* z;
  const CgScalars* scalars;
  T step = 0;
  T beta = 0;

  THALWEG_HOST_DEVICE void load() {
    step = static_cast<T>(scalars->step);
    beta = static_cast<T>(scalars->beta());
  }

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const T direction = p[i];
    e[i] += step * direction;
    p[i] = z[i] + beta * direction;
  }
};

/// Sets r -= t q, and returns the terms of r'r and r'z. It moves 3 vectors, or 5 with Jacobi.
template <class T, bool Jacobi>
struct UpdateResidual {
  T* r;
  T* q;
  const T* inverse_diagonal;
  const CgScalars* scalars;
  T step = 0;

  THALWEG_HOST_DEVICE void load() { step = static_cast<T>(scalars->step_length()); }

  THALWEG_HOST_DEVICE Sums<2> operator()(Index i) const {
    const T updated = r[i] - step * q[i];
    r[i] = updated;
    return scale_residual<Jacobi>(i, updated, inverse_diagonal, q);
  }
};

/// The scalar update that ends an iteration, given r'r and r'z.
struct FinishStep {
  CgScalars* scalars;

  THALWEG_HOST_DEVICE void operator()(const Sums<2>& totals) const {
    scalars->finish_and_log_step(totals.value[0], totals.value[1]);
  }
};

/// Sets iterate = x + (e + t p) / scale. If t = 0, p is left out, since it may not be finite.
template <class T, class Narrow>
struct FormIterate {
  const T* x;
  const Narrow* e;
  const Narrow* p;
  double step;
  double inverse_scale;
  T* iterate;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const double along_p = step * p[i];
    const double correction = e[i] + (step == 0 ? 0.0 : along_p);
    iterate[i] = static_cast<T>(x[i] + correction * inverse_scale);
  }
};

}  // namespace thalweg::detail
