// A compiled formula: straight-line code that the host and a CUDA thread evaluate alike.
#pragma once

#include <cmath>
#include <cstdint>

#include "common/lane_exp.hpp"
#include "thalweg/host_device.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail {

enum class Operation : std::int32_t {
  // No operands.
  constant,
  input,
  // One operand.
  output,
  negate,
  abs,
  sign,
  sqrt,
  cbrt,
  exp,
  expm1,
  log,
  log1p,
  erf,
  sin,
  cos,
  tan,
  asin,
  acos,
  atan,
  sinh,
  cosh,
  tanh,
  // Two operands.
  add,
  subtract,
  multiply,
  /// The product a b, but 0 if either is 0, whatever the other is. The chain rule multiplies with
  /// it, so that a part which has no effect, such as a branch that was not taken or sqrt(D*t) where
  /// t is 0, brings no NaN into a derivative.
  gate,
  divide,
  power,
  atan2,
  less,
  less_equal,
  // Three operands: the result is b if a is not 0, and otherwise c.
  select,
};

THALWEG_HOST_DEVICE constexpr int operand_count(Operation operation) {
  if (operation < Operation::add) {
    return operation < Operation::output ? 0 : 1;
  }
  return operation < Operation::select ? 2 : 3;
}

/// Returns the result of any operation from `negate` on.
THALWEG_HOST_DEVICE inline double operate(Operation operation, double a, double b, double c) {
  switch (operation) {
      // clang-format off
    case Operation::negate: return -a;
    case Operation::abs: return std::fabs(a);
    case Operation::sign: return a > 0 ? 1.0 : (a < 0 ? -1.0 : a);
    case Operation::sqrt: return std::sqrt(a);
    case Operation::cbrt: return std::cbrt(a);
    case Operation::exp: return std::exp(a);
    case Operation::expm1: return std::expm1(a);
    case Operation::log: return std::log(a);
    case Operation::log1p: return std::log1p(a);
    case Operation::erf: return std::erf(a);
    case Operation::sin: return std::sin(a);
    case Operation::cos: return std::cos(a);
    case Operation::tan: return std::tan(a);
    case Operation::asin: return std::asin(a);
    case Operation::acos: return std::acos(a);
    case Operation::atan: return std::atan(a);
    case Operation::sinh: return std::sinh(a);
    case Operation::cosh: return std::cosh(a);
    case Operation::tanh: return std::tanh(a);
    case Operation::add: return a + b;
    case Operation::subtract: return a - b;
    case Operation::multiply: return a * b;
    case Operation::gate: return a == 0 || b == 0 ? 0.0 : a * b;
    case Operation::divide: return a / b;
    case Operation::power: return std::pow(a, b);
    case Operation::atan2: return std::atan2(a, b);
    // A comparison with a NaN gives a NaN, so that leaving the domain does not go unnoticed.
    case Operation::less: return a < b ? 1.0 : (a >= b ? 0.0 : a + b);
    case Operation::less_equal: return a <= b ? 1.0 : (a > b ? 0.0 : a + b);
    default: return std::isnan(a) ? a : (a != 0 ? b : c);
      // clang-format on
  }
}

struct Instruction {
  Operation operation = Operation::constant;
  /// The register that is set, or the number of an output.
  std::int32_t target = 0;
  /// The registers that are read. For an input instruction, the first is the input's number.
  std::int32_t operands[3] = {};
  double constant = 0;
};

/// Applies one operation to `Width` lanes. The commonest operations have loops of their own, which
/// can be vectorised.
template <int Width>
THALWEG_HOST_DEVICE void operate_on_lanes(Operation operation, const double* a, const double* b,
                                          const double* c, double* target) {
  const auto apply = [&](Operation known) {
#ifdef _OPENMP
#pragma omp simd
#endif
    for (int lane = 0; lane < Width; ++lane) {
      target[lane] = Width > 1 && known == Operation::exp
                         ? lane_exp(a[lane])
                         : operate(known, a[lane], b[lane], c[lane]);
    }
  };
  if constexpr (Width > 1) {
    switch (operation) {
        // clang-format off
      case Operation::add: apply(Operation::add); return;
      case Operation::subtract: apply(Operation::subtract); return;
      case Operation::multiply: apply(Operation::multiply); return;
      case Operation::gate: apply(Operation::gate); return;
      case Operation::divide: apply(Operation::divide); return;
      case Operation::negate: apply(Operation::negate); return;
      case Operation::exp: apply(Operation::exp); return;
      default: break;
        // clang-format on
    }
  }
  apply(operation);
}

/// Runs a program on `Width` lanes at once. input(k, lanes) must supply input k, and output(k,
/// lanes) receives output k. Register r starts at registers[r * stride], so that threads can
/// interleave their registers.
template <int Width, class Input, class Output>
THALWEG_HOST_DEVICE void run_program(const Instruction* code, Index length, double* registers,
                                     Index stride, const Input& input, const Output& output) {
  for (Index k = 0; k < length; ++k) {
    const Instruction& instruction = code[k];
    const int count = operand_count(instruction.operation);
    const auto operand = [&](int which) {
      return registers + instruction.operands[which < count ? which : 0] * stride;
    };
    if (instruction.operation == Operation::output) {
      output(instruction.target, operand(0));
      continue;
    }
    double* const target = registers + instruction.target * stride;
    if (instruction.operation == Operation::input) {
      input(instruction.operands[0], target);
    } else if (count > 0) {
      operate_on_lanes<Width>(instruction.operation, operand(0), operand(1), operand(2), target);
    } else {
      const double constant = instruction.constant;
      for (int lane = 0; lane < Width; ++lane) {
        target[lane] = constant;
      }
    }
  }
}

}  // namespace thalweg::detail
