// Kernels whose right answers are known, for testing the interpreter itself.
#pragma once

#include <cmath>
#include <cstdint>

#include "thalweg/host_device.hpp"

namespace probes {

inline constexpr int real_results = 16;
inline constexpr int integer_results = 12;
inline constexpr int warp_results = 8;
inline constexpr int rounded_results = 8;

template <class T>
THALWEG_HOST_DEVICE void real_functions(T a, T b, T* out) {
  const T results[real_results] = {
      std::exp(a),   std::log(std::fabs(a)), std::sin(a * b),           std::cos(a),
      std::tanh(a),  std::atan2(a, b),       std::pow(std::fabs(a), b), std::sqrt(a),
      a / b,         std::fma(a, b, a),      std::fmod(a, b),           std::floor(a),
      std::round(b), std::fmin(a, b),        std::copysign(a, b),       std::hypot(a, b)};
  for (int k = 0; k < real_results; ++k) {
    out[k] = results[k];
  }
}

/// `b` is neither 0 nor -1 in its low 32 bits.
THALWEG_HOST_DEVICE inline void integer_functions(std::int64_t a, std::int64_t b,
                                                  std::int64_t* out) {
  const auto wide_a = static_cast<std::uint64_t>(a);
  const auto wide_b = static_cast<std::uint64_t>(b);
  const auto low_a = static_cast<std::int32_t>(a);
  const auto low_b = static_cast<std::int32_t>(b);
  const std::int64_t results[integer_results] = {
      a / b,
      a % b,
      low_a / low_b,
      a / 1000003,
      static_cast<std::int64_t>(wide_a * wide_b),
      std::int64_t{low_a} * low_b,
      a >> (b & 63),
      static_cast<std::int64_t>(wide_a >> (b & 63)),
      static_cast<std::int16_t>(a) + static_cast<std::uint8_t>(b),
      wide_a < wide_b ? a & ~b : a ^ b,
      static_cast<std::int64_t>(static_cast<double>(a >> 2)),
      static_cast<std::int64_t>(static_cast<float>(low_a))};
  for (int k = 0; k < integer_results; ++k) {
    out[k] = results[k];
  }
}

// Each launches one block on the legacy stream, with a thread for each pair in `in`.
void launch_functions(int pairs, const float* in, float* out);
void launch_functions(int pairs, const double* in, double* out);
void launch_functions(int pairs, const std::int64_t* in, std::int64_t* out);

/// One warp, whose lane i holds i * i: shuffles up 1, down 2, across 5 and from lane 3 of each 8;
/// the ballot of the odd values; the sum; the number of bits set; and the count of the block's
/// threads with values under 50.
void launch_warp_operations(int* out);

/// in[0] / in[1], and then in[0] + in[2], each rounded to nearest, to zero, down and up.
void launch_rounding(const double* in, double* out);

/// Copies every `stride`th of `count` doubles.
void launch_strided_copy(int count, int stride, const double* in, double* out);

}  // namespace probes
