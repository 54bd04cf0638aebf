// The fused vector passes of descent on a quadratic.
//
// The method works on a correction e to the caller's x, with the residual scaled to about 1.
// `Jacobi` says whether z = D r is formed in the same pass, in the place of the spent product q.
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

/// r *= scale; e = 0.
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

/// e += t p with the previous step's t; p = z + beta p. Moves 5 vectors.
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

/// r -= t q. Moves 3 vectors, or 5 with Jacobi scaling.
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

struct FinishStep {
  CgScalars* scalars;

  THALWEG_HOST_DEVICE void operator()(const Sums<2>& totals) const {
    scalars->finish_and_log_step(totals.value[0], totals.value[1]);
  }
};

/// iterate = x + (e + t p) / scale. With t = 0, p is left out: it may be what went wrong.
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
