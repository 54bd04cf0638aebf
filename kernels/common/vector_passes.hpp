// Passes that belong to no one method.
#pragma once

#include <bit>
#include <cmath>

#include "common/contract.hpp"

namespace thalweg::detail {

template <class T>
struct Fill {
  T* target;
  T value;

  THALWEG_HOST_DEVICE void operator()(Index i) const { target[i] = value; }
};

template <class From, class To>
struct Convert {
  const From* source;
  To* target;

  THALWEG_HOST_DEVICE void operator()(Index i) const { target[i] = static_cast<To>(source[i]); }
};

template <class T>
struct CopyStrided {
  const T* source;
  Index source_stride;
  T* target;
  Index target_stride;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    target[i * target_stride] = source[i * source_stride];
  }
};

/// Sets r = b - r.
template <class T>
struct SubtractFrom {
  const T* b;
  T* r;

  THALWEG_HOST_DEVICE void operator()(Index i) const { r[i] = b[i] - r[i]; }
};

template <class From, class To>
struct Reciprocal {
  const From* source;
  To* target;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    target[i] = static_cast<To>(From{1} / source[i]);
  }
};

template <class T>
struct Dot {
  const T* x;
  const T* y;

  THALWEG_HOST_DEVICE Sums<1> operator()(Index i) const {
    return {static_cast<double>(x[i]) * y[i]};
  }
};

/// A 2-norm that cannot overflow or underflow on the way: large, middling and small items are
/// squared at separate scales (Blue, 1978). A fourth sum is free for the caller.
struct SafeNorm {
  static constexpr double threshold = 0x1p400;
  static constexpr double scale = 0x1p600;

  THALWEG_HOST_DEVICE static Sums<4> terms(double item, double fourth) {
    const double size = std::fabs(item);
    const bool is_large = size > threshold;
    const bool is_small = size < 1 / threshold;
    // Given a plain choice, a compiler squares at every scale, and the underflows are slow.
    const auto chosen = [](bool condition, double factor) {
      return -static_cast<std::int64_t>(condition) & std::bit_cast<std::int64_t>(factor);
    };
    const double scaled =
        size * std::bit_cast<double>(chosen(is_large, 1 / scale) | chosen(is_small, scale) |
                                     chosen(is_large == is_small, 1));
    const double square = scaled * scaled;
    const double not_large = is_large ? 0.0 : square;
    return {is_large ? square : 0.0, is_small ? 0.0 : not_large, is_small ? square : 0.0, fourth};
  }

  /// Returns the norm. It is NaN if any item was, and otherwise infinite if any item was.
  static double from(const Sums<4>& totals) {
    if (std::isnan(totals.value[1])) {
      return totals.value[1];
    }
    const double large = std::sqrt(totals.value[0]) * scale;
    const double small = std::sqrt(totals.value[2]) / scale;
    return std::hypot(std::hypot(large, std::sqrt(totals.value[1])), small);
  }
};

/// Returns SafeNorm's terms of ||b||, and those of ||x||_1, which shows whether x is zero or not
/// finite.
template <class T>
struct MeasureInputs {
  const T* b;
  const T* x;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    return SafeNorm::terms(b[i], std::fabs(static_cast<double>(x[i])));
  }
};

/// Returns SafeNorm's terms of ||r||, and those of the objective x'Ax/2 - b'x, given r = b - A x.
template <class T>
struct MeasureResidual {
  const T* r;
  const T* x;
  const T* b;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    return SafeNorm::terms(r[i], -0.5 * x[i] * (static_cast<double>(b[i]) + r[i]));
  }
};

/// The scalar update that only stores the totals of a reduction.
struct StoreSums {
  double* target;

  template <int Count>
  THALWEG_HOST_DEVICE void operator()(const Sums<Count>& totals) const {
    for (int k = 0; k < Count; ++k) {
      target[k] = totals.value[k];
    }
  }
};

}  // namespace thalweg::detail
