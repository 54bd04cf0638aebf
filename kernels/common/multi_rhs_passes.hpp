// The passes of multi-RHS CG. Item i of column c is at i * pitch + c, so that the SpMM applies each
// matrix entry to consecutive items. Columns that only pad the pitch stay zero.
#pragma once

#include "common/cg_scalars.hpp"

namespace thalweg::detail {

/// The CG scalars of each column, and contiguous copies of those that the passes read, for SIMD.
template <class T>
struct ColumnScalars {
  Index width;
  CgScalars* all;
  /// The previous step length, the beta of the next direction, and the step length being tried.
  T* step;
  T* beta;
  T* trial;
};

/// Sets e += t p with the previous iteration's t, and then p = M^-1 r + beta p. Under a
/// preconditioner that is not diagonal, `r` has been preconditioned already and the diagonal is 1.
template <class T>
struct UpdateColumnDirections {
  Index pitch;
  T* e;
  T* p;
  const T* r;
  const T* inverse_diagonal;
  ColumnScalars<T> scalars;

  THALWEG_HOST_DEVICE void operator()(Index i, Index c) const {
    const Index k = i * pitch + c;
    const T direction = p[k];
    e[k] += scalars.step[c] * direction;
    p[k] = inverse_diagonal[i] * r[k] + scalars.beta[c] * direction;
  }
};

template <class T>
struct DotColumns {
  Index pitch;
  const T* x;
  const T* y;

  THALWEG_HOST_DEVICE Sums<1> operator()(Index i, Index c) const {
    return {static_cast<double>(x[i * pitch + c]) * y[i * pitch + c]};
  }
};

/// Converts z to double, and returns the terms of r'z.
struct WidenAndDotColumns {
  Index pitch;
  const float* rounded_z;
  const double* r;
  double* z;

  THALWEG_HOST_DEVICE Sums<1> operator()(Index i, Index c) const {
    const double item = z[i * pitch + c] = rounded_z[i * pitch + c];
    return {r[i * pitch + c] * item};
  }
};

/// Computes a column's beta from its r'z.
template <class T>
struct SetColumnBeta {
  ColumnScalars<T> scalars;

  THALWEG_HOST_DEVICE void operator()(Index c, const Sums<1>& totals) const {
    if (c < scalars.width) {
      scalars.all[c].r_z = totals.value[0];
      scalars.beta[c] = static_cast<T>(scalars.all[c].beta());
    }
  }
};

/// Computes a column's step length from its p'Ap.
template <class T>
struct SetColumnStep {
  ColumnScalars<T> scalars;

  THALWEG_HOST_DEVICE void operator()(Index c, const Sums<1>& totals) const {
    if (c < scalars.width) {
      scalars.all[c].p_a_p = totals.value[0];
      scalars.trial[c] = static_cast<T>(scalars.all[c].step_length());
    }
  }
};

/// Sets r -= t q, and returns the terms of r'r and r'M^-1 r.
template <class T>
struct UpdateColumnResiduals {
  Index pitch;
  T* r;
  const T* q;
  const T* inverse_diagonal;
  const T* step;

  THALWEG_HOST_DEVICE Sums<2> operator()(Index i, Index c) const {
    const T updated = r[i * pitch + c] - step[c] * q[i * pitch + c];
    r[i * pitch + c] = updated;
    const double wide = updated;
    return {wide * wide, wide * (inverse_diagonal[i] * updated)};
  }
};

/// Ends a column's iteration, given r'r and r'z. With `is_start` it only records those sums.
template <class T>
struct FinishColumnStep {
  ColumnScalars<T> scalars;
  bool is_start;

  THALWEG_HOST_DEVICE void operator()(Index c, const Sums<2>& totals) const {
    if (c >= scalars.width) {
      return;
    }
    CgScalars& own = scalars.all[c];
    if (is_start) {
      own.take_residual(totals.value[0], totals.value[1]);
    } else {
      own.finish_and_log_step(totals.value[0], totals.value[1]);
    }
    scalars.step[c] = static_cast<T>(own.step);
    scalars.beta[c] = static_cast<T>(own.beta());
  }
};

struct CountHalted {
  const CgScalars* scalars;

  THALWEG_HOST_DEVICE Sums<1> operator()(Index c) const {
    return {scalars[c].halted != running ? 1.0 : 0.0};
  }
};

struct FlagAnyHalt {
  int* halted;

  THALWEG_HOST_DEVICE void operator()(const Sums<1>& count) const {
    *halted = count.value[0] > 0 ? 1 : 0;
  }
};

/// Column c of the target is column sources[c] of the source, or zero if that is negative.
template <class T>
struct GatherColumns {
  Index source_pitch;
  const T* source;
  const int* sources;
  Index pitch;
  T* target;

  THALWEG_HOST_DEVICE void operator()(Index i, Index c) const {
    target[i * pitch + c] = sources[c] >= 0 ? source[i * source_pitch + sources[c]] : T{0};
  }
};

/// Sets one column of a multi-vector to `factor` times a vector.
template <class T>
struct PutColumn {
  const T* source;
  double factor;
  Index pitch;
  T* column;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    column[i * pitch] = static_cast<T>(source[i] * factor);
  }
};

/// Sets target = e + t p, where e and p are each one column of a multi-vector.
template <class T>
struct TakeCorrection {
  Index pitch;
  const T* e;
  const T* p;
  double step;
  T* target;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    target[i] = static_cast<T>(e[i * pitch] + step * p[i * pitch]);
  }
};

}  // namespace thalweg::detail
