// The vector passes of the preconditioners and of mixed-precision CG.
#pragma once

#include <cmath>

#include "base/mix_bits.hpp"
#include "common/contract.hpp"

namespace thalweg::detail {

/// Sets x = w D^-1 b, which is one weighted Jacobi sweep from x = 0. D is the diagonal of A.
template <class T>
struct RelaxFromZero {
  T weight;
  const T* inverse_diagonal;
  const T* b;
  T* x;

  THALWEG_HOST_DEVICE void operator()(Index i) const { x[i] = weight * inverse_diagonal[i] * b[i]; }
};

/// Does the same for each column of a multi-vector.
template <class T>
struct RelaxColumnsFromZero {
  RelaxFromZero<T> sweep;
  Index pitch;

  THALWEG_HOST_DEVICE void operator()(Index i, Index c) const {
    sweep.x[i * pitch + c] = sweep.weight * sweep.inverse_diagonal[i] * sweep.b[i * pitch + c];
  }
};

/// The vectors of the Lanczos method for D^-1 A, which are left at their lengths: u is D v.
template <class T>
struct LanczosVectors {
  const T* inverse_diagonal;
  T* u;
  T* previous_u;
  T* v;
};

/// Makes a random start that is the same on every back end, and returns the terms of u'v.
template <class T>
struct StartLanczos {
  LanczosVectors<T> vectors;
  /// The global number of the rank's first item.
  Index first;

  THALWEG_HOST_DEVICE Sums<1> operator()(Index i) const {
    const T root = std::sqrt(vectors.inverse_diagonal[i]);
    const auto item = static_cast<T>(root > 0 ? 2 * uniform_from(first + i) - 1 : 0);
    vectors.u[i] = root > 0 ? item / root : 0;
    vectors.v[i] = item * root;
    vectors.previous_u[i] = 0;
    return {static_cast<double>(item) * item};
  }
};

/// Puts the next u in the place of the previous one, given A v, and returns the terms of the next
/// u'v. `sums` points at this iteration's u'v, which its v'Av follows.
template <class T>
struct AdvanceLanczos {
  LanczosVectors<T> vectors;
  const T* product;
  const double* sums;
  bool is_first;
  T alpha = 0;
  T beta = 0;

  THALWEG_HOST_DEVICE void load() {
    alpha = static_cast<T>(sums[0] > 0 ? sums[1] / sums[0] : 0);
    beta = static_cast<T>(!is_first && sums[-2] > 0 ? sums[0] / sums[-2] : 0);
  }

  THALWEG_HOST_DEVICE Sums<1> operator()(Index i) const {
    const T next = product[i] - alpha * vectors.u[i] - beta * vectors.previous_u[i];
    const T scaled = vectors.inverse_diagonal[i] * next;
    vectors.previous_u[i] = next;
    vectors.v[i] = scaled;
    return {static_cast<double>(next) * scaled};
  }
};

template <class T>
struct AddTo {
  const T* source;
  T* target;

  THALWEG_HOST_DEVICE void operator()(Index i) const { target[i] += source[i]; }
};

/// Converts `source` into y, and returns the terms of x'y.
template <class From, class To>
struct ConvertAndDot {
  const From* source;
  const To* x;
  To* y;

  THALWEG_HOST_DEVICE Sums<1> operator()(Index i) const {
    const auto item = static_cast<To>(source[i]);
    y[i] = item;
    return {static_cast<double>(x[i]) * item};
  }
};

/// Sets r *= scale and e = 0, and rounds r to float.
struct StartMixed {
  double* r;
  double scale;
  double* e;
  float* rounded;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    const double scaled = r[i] * scale;
    r[i] = scaled;
    e[i] = 0;
    rounded[i] = static_cast<float>(scaled);
  }
};

struct RoundDifference {
  const double* a;
  const double* b;
  float* target;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    target[i] = static_cast<float>(a[i] - b[i]);
  }
};

/// Returns the terms of the sums of s, of d and of s^2 / d, where s holds the row sums. A row that
/// only fixes its own unknown, as a penalty does, says nothing about the mesh and is left out. The
/// fourth sum counts the rows that add up to 0, to within `zero_share` of their diagonal.
template <class T>
struct MeasureRowSums {
  const T* s;
  const T* d;
  double zero_share;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    const double sum = s[i];
    constexpr double uncoupled_share = 1e-6;
    if (std::fabs(sum - d[i]) <= uncoupled_share * d[i]) {
      return {};
    }
    return {sum, d[i], sum * (sum / d[i]), std::fabs(sum) <= zero_share * d[i] ? 1.0 : 0.0};
  }
};

/// Counts the diagonal entries that are not above zero, NaNs included, and those for which float
/// would leave the vectors too little range.
template <class T>
struct MeasureDiagonal {
  const T* d;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    return {d[i] > 0 ? 0.0 : 1.0, d[i] >= T{0x1p-54} && d[i] <= T{0x1p54} ? 0.0 : 1.0, 0, 0};
  }
};

}  // namespace thalweg::detail
