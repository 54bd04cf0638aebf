// The passes behind Space, from which the general methods are built. They compute in double.
#pragma once

#include <cmath>

#include "base/mix_bits.hpp"
#include "common/vector_passes.hpp"

namespace thalweg::detail {

/// Sets target to the sum of weights[k] sources[k].
template <class T, int Count>
struct Combine {
  T* target;
  const T* sources[Count];
  double weights[Count];

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    double sum = weights[0] * sources[0][i];
    for (int k = 1; k < Count; ++k) {
      sum += weights[k] * sources[k][i];
    }
    target[i] = static_cast<T>(sum);
  }
};

/// Returns the terms of the dot products of x with several vectors.
template <class T, int Count>
struct Dots {
  const T* x;
  const T* others[Count];

  THALWEG_HOST_DEVICE Sums<Count> operator()(Index i) const {
    Sums<Count> terms{};
    for (int k = 0; k < Count; ++k) {
      terms.value[k] = static_cast<double>(x[i]) * others[k][i];
    }
    return terms;
  }
};

template <class T>
struct MeasureNorm {
  const T* x;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const { return SafeNorm::terms(x[i], 0); }
};

/// Returns the terms of s's, s'y, s'g and old_x'old_x, where s = x - old_x and y = g - old_g.
template <class T>
struct MeasureMove {
  const T* old_x;
  const T* old_g;
  const T* x;
  const T* g;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    const double before = old_x[i];
    const double gradient = g[i];
    const double s = x[i] - before;
    return {s * s, s * (gradient - old_g[i]), s * gradient, before * before};
  }
};

template <class T>
struct Multiply {
  const T* a;
  const T* b;
  T* target;

  THALWEG_HOST_DEVICE void operator()(Index i) const { target[i] = a[i] * b[i]; }
};

/// Sets d = 1 / |d|, or 1 where that is zero or not finite. This turns any diagonal into a positive
/// definite preconditioner.
template <class T>
struct InvertSafely {
  T* d;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const T inverse = T{1} / std::fabs(d[i]);
    d[i] = inverse > 0 && std::isfinite(inverse) ? inverse : T{1};
  }
};

/// Fills a vector with numbers that are uniform in [-1, 1), and the same on every back end.
template <class T>
struct Randomize {
  T* target;
  Index first_key;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    target[i] = static_cast<T>(2 * uniform_from(first_key + i) - 1);
  }
};

/// The proximal map of a weighted l1 penalty plus bounds: it moves each item towards 0 by t times
/// its weight, and then into its bounds. With a stride of 0, all items share one weight and one
/// pair of bounds. Returns the terms of the penalty.
template <class T>
struct ApplyProximal {
  T* x;
  double t;
  const double* weights;
  const T* lower;
  const T* upper;
  Index stride;

  THALWEG_HOST_DEVICE Sums<1> operator()(Index i) const {
    const double item = x[i];
    const double threshold = t * weights[i * stride];
    auto shrunk =
        static_cast<T>(std::fabs(item) <= threshold ? 0.0 : item - std::copysign(threshold, item));
    shrunk = shrunk < lower[i * stride] ? lower[i * stride] : shrunk;
    shrunk = shrunk > upper[i * stride] ? upper[i * stride] : shrunk;
    x[i] = shrunk;
    return {weights[i * stride] * std::fabs(shrunk)};
  }
};

/// Returns the terms of the norm of the shortest subgradient of f plus ApplyProximal's penalty,
/// where f has the gradient g. With bounds alone, this is the projected gradient norm.
template <class T>
struct MeasureProjectedGradient {
  const T* x;
  const T* g;
  const double* weights;
  const T* lower;
  const T* upper;
  Index stride;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    const double l1 = weights[i * stride];
    const double rightwards = g[i] + (x[i] < 0 ? -l1 : l1);
    const double leftwards = g[i] + (x[i] > 0 ? l1 : -l1);
    const double right = rightwards < 0 && x[i] < upper[i * stride] ? rightwards : 0.0;
    const double left = leftwards > 0 && x[i] > lower[i * stride] ? leftwards : 0.0;
    return SafeNorm::terms(std::isfinite(g[i]) ? right + left : g[i], 0);
  }
};

}  // namespace thalweg::detail
