// Dual numbers for forward-mode automatic differentiation. They also work in CUDA kernels.
#pragma once

#include <cmath>
#include <type_traits>

#include "thalweg/host_device.hpp"

// Marks a function that runs a caller's code on Duals. With all their operations inlined into it,
// the compiler can drop the work on slopes that are known to be 0, which is most of it.
#if defined(__GNUC__) && !defined(__CUDA_ARCH__)
#define THALWEG_FLATTEN __attribute__((flatten))
#else
#define THALWEG_FLATTEN
#endif

namespace thalweg {

/// A value and its derivatives along `Width` directions. If `Number` is itself a Dual, it also
/// carries second derivatives. The mathematical functions are found by argument-dependent lookup,
/// so call them unqualified, as in `using std::exp; exp(x)`.
///
/// In the chain rule, a factor of 0 prevails over one that is infinite or NaN. So sqrt(d * t) has
/// the slope 0 by d where t is 0, as it should, and so has hypot(x, y) at the origin.
template <class Number, int Width>
struct Dual {
  Number value{};
  Number slope[Width]{};

  Dual() = default;

  /// Converts a constant, whose derivatives are zero.
  template <class Plain>
    requires std::is_arithmetic_v<Plain>
  THALWEG_HOST_DEVICE Dual(Plain constant) : value(static_cast<Number>(constant)) {}

  friend THALWEG_HOST_DEVICE Dual operator+(const Dual& a) { return a; }
  friend THALWEG_HOST_DEVICE Dual operator-(const Dual& a) { return Dual() - a; }
  friend THALWEG_HOST_DEVICE Dual operator+(Dual a, const Dual& b) { return a += b; }
  friend THALWEG_HOST_DEVICE Dual operator-(Dual a, const Dual& b) { return a -= b; }
  friend THALWEG_HOST_DEVICE Dual operator*(Dual a, const Dual& b) { return a *= b; }
  friend THALWEG_HOST_DEVICE Dual operator/(Dual a, const Dual& b) { return a /= b; }

  THALWEG_HOST_DEVICE Dual& operator+=(const Dual& b) {
    for (int k = 0; k < Width; ++k) {
      slope[k] += b.slope[k];
    }
    value += b.value;
    return *this;
  }
  THALWEG_HOST_DEVICE Dual& operator-=(const Dual& b) {
    for (int k = 0; k < Width; ++k) {
      slope[k] -= b.slope[k];
    }
    value -= b.value;
    return *this;
  }
  THALWEG_HOST_DEVICE Dual& operator*=(const Dual& b) {
    const Number product = value * b.value;
    if (is_ordinary(product)) {
      for (int k = 0; k < Width; ++k) {
        slope[k] = slope[k] * b.value + value * b.slope[k];
      }
    } else {
      for (int k = 0; k < Width; ++k) {
        slope[k] = gated(slope[k], b.value) + gated(value, b.slope[k]);
      }
    }
    value = product;
    return *this;
  }
  THALWEG_HOST_DEVICE Dual& operator/=(const Dual& b) {
    const Number quotient = value / b.value;
    if (is_ordinary(quotient)) {
      for (int k = 0; k < Width; ++k) {
        slope[k] = (slope[k] - quotient * b.slope[k]) / b.value;
      }
    } else {
      for (int k = 0; k < Width; ++k) {
        slope[k] = gated(slope[k] - gated(quotient, b.slope[k]), 1 / b.value);
      }
    }
    value = quotient;
    return *this;
  }

  /// Comparisons use the values, and ignore the derivatives.
  friend THALWEG_HOST_DEVICE bool operator==(const Dual& a, const Dual& b) {
    return a.value == b.value;
  }
  friend THALWEG_HOST_DEVICE bool operator<(const Dual& a, const Dual& b) {
    return a.value < b.value;
  }
  friend THALWEG_HOST_DEVICE bool operator<=(const Dual& a, const Dual& b) {
    return a.value <= b.value;
  }
  friend THALWEG_HOST_DEVICE bool operator>(const Dual& a, const Dual& b) { return b < a; }
  friend THALWEG_HOST_DEVICE bool operator>=(const Dual& a, const Dual& b) { return b <= a; }

  friend THALWEG_HOST_DEVICE Dual abs(const Dual& a) { return a < 0 ? -a : a; }
  friend THALWEG_HOST_DEVICE Dual fabs(const Dual& a) { return abs(a); }
  friend THALWEG_HOST_DEVICE Dual fmin(const Dual& a, const Dual& b) { return b < a ? b : a; }
  friend THALWEG_HOST_DEVICE Dual fmax(const Dual& a, const Dual& b) { return a < b ? b : a; }

  friend THALWEG_HOST_DEVICE Dual sqrt(const Dual& a) {
    using std::sqrt;
    const Number root = sqrt(a.value);
    return a.chain(root, 1 / (2 * root));
  }
  friend THALWEG_HOST_DEVICE Dual cbrt(const Dual& a) {
    using std::cbrt;
    const Number root = cbrt(a.value);
    return a.chain(root, 1 / (3 * root * root));
  }
  friend THALWEG_HOST_DEVICE Dual hypot(const Dual& a, const Dual& b) {
    using std::hypot;
    const Number length = hypot(a.value, b.value);
    if (length == 0) {
      return Dual();
    }
    return a.chain(length, a.value / length) + b.chain(0, b.value / length);
  }
  friend THALWEG_HOST_DEVICE Dual pow(const Dual& a, const Dual& b) {
    using std::log;
    using std::pow;
    const Number power = pow(a.value, b.value);
    const Number by_base = b.value == 0 ? Number(0) : b.value * pow(a.value, b.value - 1);
    const Number by_exponent = power == 0 ? Number(0) : power * log(a.value);
    return a.chain(power, by_base) + b.chain(0, by_exponent);
  }

  friend THALWEG_HOST_DEVICE Dual exp(const Dual& a) {
    using std::exp;
    const Number power = exp(a.value);
    return a.chain(power, power);
  }
  friend THALWEG_HOST_DEVICE Dual expm1(const Dual& a) {
    using std::exp;
    using std::expm1;
    return a.chain(expm1(a.value), exp(a.value));
  }
  friend THALWEG_HOST_DEVICE Dual log(const Dual& a) {
    using std::log;
    return a.chain(log(a.value), 1 / a.value);
  }
  friend THALWEG_HOST_DEVICE Dual log1p(const Dual& a) {
    using std::log1p;
    return a.chain(log1p(a.value), 1 / (1 + a.value));
  }
  friend THALWEG_HOST_DEVICE Dual log2(const Dual& a) { return log(a) / std::log(2.0); }
  friend THALWEG_HOST_DEVICE Dual log10(const Dual& a) { return log(a) / std::log(10.0); }
  friend THALWEG_HOST_DEVICE Dual erf(const Dual& a) {
    using std::erf;
    using std::exp;
    constexpr double two_over_root_pi = 1.1283791670955126;
    return a.chain(erf(a.value), two_over_root_pi * exp(-a.value * a.value));
  }

  friend THALWEG_HOST_DEVICE Dual sin(const Dual& a) {
    using std::cos;
    using std::sin;
    return a.chain(sin(a.value), cos(a.value));
  }
  friend THALWEG_HOST_DEVICE Dual cos(const Dual& a) {
    using std::cos;
    using std::sin;
    return a.chain(cos(a.value), -sin(a.value));
  }
  friend THALWEG_HOST_DEVICE Dual tan(const Dual& a) {
    using std::tan;
    const Number tangent = tan(a.value);
    return a.chain(tangent, 1 + tangent * tangent);
  }
  friend THALWEG_HOST_DEVICE Dual asin(const Dual& a) {
    using std::asin;
    using std::sqrt;
    return a.chain(asin(a.value), 1 / sqrt(1 - a.value * a.value));
  }
  friend THALWEG_HOST_DEVICE Dual acos(const Dual& a) {
    using std::acos;
    using std::sqrt;
    return a.chain(acos(a.value), -1 / sqrt(1 - a.value * a.value));
  }
  friend THALWEG_HOST_DEVICE Dual atan(const Dual& a) {
    using std::atan;
    return a.chain(atan(a.value), 1 / (1 + a.value * a.value));
  }
  friend THALWEG_HOST_DEVICE Dual atan2(const Dual& y, const Dual& x) {
    using std::atan2;
    const Number square = x.value * x.value + y.value * y.value;
    return y.chain(atan2(y.value, x.value), x.value / square) + x.chain(0, -y.value / square);
  }
  friend THALWEG_HOST_DEVICE Dual sinh(const Dual& a) {
    using std::cosh;
    using std::sinh;
    return a.chain(sinh(a.value), cosh(a.value));
  }
  friend THALWEG_HOST_DEVICE Dual cosh(const Dual& a) {
    using std::cosh;
    using std::sinh;
    return a.chain(cosh(a.value), sinh(a.value));
  }
  friend THALWEG_HOST_DEVICE Dual tanh(const Dual& a) {
    using std::tanh;
    const Number tangent = tanh(a.value);
    return a.chain(tangent, 1 - tangent * tangent);
  }

  /// Returns whether the value and every derivative are zero.
  friend THALWEG_HOST_DEVICE bool is_nothing(const Dual& a) {
    bool nothing = is_zero(a.value);
    for (int k = 0; k < Width; ++k) {
      nothing = nothing && is_zero(a.slope[k]);
    }
    return nothing;
  }

private:
  THALWEG_HOST_DEVICE static bool is_zero(const Number& number) {
    if constexpr (std::is_arithmetic_v<Number>) {
      return number == 0;
    } else {
      return is_nothing(number);
    }
  }

  /// Whether a product or a quotient shows that neither of its operands is 0 or infinite.
  THALWEG_HOST_DEVICE static bool is_ordinary(const Number& number) {
    using std::fabs;
    const Number size = fabs(number);
    return size > 0 && size < HUGE_VAL;
  }

  /// Returns a b, but 0 if either is 0, whatever the other is.
  THALWEG_HOST_DEVICE static Number gated(const Number& a, const Number& b) {
    return is_zero(a) || is_zero(b) ? Number(0) : a * b;
  }

  /// Applies the chain rule for a function with the given result and derivative. A zero slope stays
  /// zero even if `derivative` is not finite, as that of pow(-2, b) with respect to b is not.
  THALWEG_HOST_DEVICE Dual chain(const Number& result, const Number& derivative) const {
    Dual chained;
    chained.value = result;
    for (int k = 0; k < Width; ++k) {
      chained.slope[k] = gated(derivative, slope[k]);
    }
    return chained;
  }
};

}  // namespace thalweg
