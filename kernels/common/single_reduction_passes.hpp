// The passes of CG over ranks. Its sums are gathered in one array, so that one allreduce serves for
// them all.
#pragma once

#include "common/cg_passes.hpp"

namespace thalweg::detail {

/// An empty pass, whose reduction serves only to run a scalar update on the back end.
struct NoTerms {
  THALWEG_HOST_DEVICE Sums<1> operator()(Index /*i*/) const { return {}; }
};

/// The scalar update that follows an allreduce. At the stage `curvature`, the one sum is p'Ap.
/// Otherwise the sums are r'r and r'z, and for single-reduction CG also z'Az.
struct TakeSums {
  enum class Stage { start, curvature, iteration };

  CgScalars* scalars;
  const double* sums;
  Stage stage;
  bool is_single_reduction;
  /// The fraction of z'Az that rounding may blur.
  double blur;

  THALWEG_HOST_DEVICE void operator()(const Sums<1>& /*nothing*/) const {
    if (stage == Stage::curvature) {
      scalars->p_a_p = sums[0];
      return;
    }
    if (stage == Stage::start) {
      scalars->take_residual(sums[0], sums[1]);
    } else {
      scalars->finish_and_log_step(sums[0], sums[1]);
    }
    if (is_single_reduction && !is_breakdown(scalars->halted)) {
      const double beta = scalars->beta();
      scalars->p_a_p = sums[2] - beta * beta * scalars->p_a_p;
      // The difference has cancelled, which proves nothing about A. Halting leads to a restart.
      if (scalars->halted == running && scalars->p_a_p <= 0 && scalars->p_a_p > -blur * sums[2]) {
        scalars->halted = target_met;
      }
    }
  }
};

/// All the vector work of an iteration of single-reduction CG (Chronopoulos and Gear, 1989), in
/// which w = A z and s = A p.
template <class T, bool Jacobi>
struct UpdateAllVectors {
  T* e;
  T* p;
  T* s;
  T* r;
  T* q;
  const T* z;
  const T* w;
  const T* inverse_diagonal;
  const CgScalars* scalars;
  T last_step = 0;
  T beta = 0;
  T step = 0;

  THALWEG_HOST_DEVICE void load() {
    last_step = static_cast<T>(scalars->step);
    beta = static_cast<T>(scalars->beta());
    step = static_cast<T>(scalars->step_length());
  }

  THALWEG_HOST_DEVICE Sums<2> operator()(Index i) const {
    const T direction = p[i];
    const T image = w[i] + beta * s[i];
    const T scaled = z[i];
    const T updated = r[i] - step * image;
    e[i] += last_step * direction;
    p[i] = scaled + beta * direction;
    s[i] = image;
    r[i] = updated;
    return scale_residual<Jacobi>(i, updated, inverse_diagonal, q);
  }
};

}  // namespace thalweg::detail
