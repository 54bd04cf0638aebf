// Floating-point arithmetic. Approximate instructions give the host library's better answer.
#include <cmath>

#include "machine/decoder.hpp"

namespace gpusim {
namespace {

template <class T>
T flushed(T value) {
  return std::fpclassify(value) == FP_SUBNORMAL ? std::copysign(T{0}, value) : value;
}

/// An operation under the modifiers ftz and sat.
template <class Operation>
struct Modified {
  template <class T>
  auto operator()(Inputs<T> in) const {
    const bool flushes = in.instruction.flushes;
    if (flushes) {
      in.a = flushed(in.a);
      in.b = flushed(in.b);
      in.c = flushed(in.c);
    }
    auto result = Operation{}(in);
    if constexpr (std::is_same_v<decltype(result), T>) {
      result = flushes ? flushed(result) : result;
      result = in.instruction.saturates ? std::fmin(std::fmax(result, T{0}), T{1}) : result;
    }
    return result;
  }
};

template <class T, class Operation>
void run_rounded(const Instruction& instruction, Warp& warp, Mask mask) {
  const RoundingScope scope(instruction.rounding);
  run_elementwise<T, Modified<Operation>>(instruction, warp, mask);
}

template <class Operation>
Handler for_type(const Decoder& decoder, Operation /*operation*/) {
  return decoder.result.type.bytes == 4 ? run_rounded<float, Operation>
                                        : run_rounded<double, Operation>;
}

Handler decode_float_arithmetic(Decoder& decoder) {
  if (decoder.is("add")) {
    return for_type(decoder, [](auto in) { return in.a + in.b; });
  }
  if (decoder.is("sub")) {
    return for_type(decoder, [](auto in) { return in.a - in.b; });
  }
  if (decoder.is("mul")) {
    return for_type(decoder, [](auto in) { return in.a * in.b; });
  }
  if (decoder.is("fma") || decoder.is("mad")) {
    return for_type(decoder, [](auto in) { return std::fma(in.a, in.b, in.c); });
  }
  if (decoder.is("div")) {
    return for_type(decoder, [](auto in) { return in.a / in.b; });
  }
  if (decoder.is("neg")) {
    return for_type(decoder, [](auto in) { return -in.a; });
  }
  if (decoder.is("abs")) {
    return for_type(decoder, [](auto in) { return std::abs(in.a); });
  }
  if (decoder.is("min")) {
    return for_type(decoder, [](auto in) { return std::fmin(in.a, in.b); });
  }
  if (decoder.is("max")) {
    return for_type(decoder, [](auto in) { return std::fmax(in.a, in.b); });
  }
  if (decoder.is("copysign")) {
    return for_type(decoder, [](auto in) { return std::copysign(in.b, in.a); });
  }
  return nullptr;
}

Handler decode_function(Decoder& decoder) {
  if (decoder.is("rcp")) {
    return for_type(decoder, [](auto in) { return 1 / in.a; });
  }
  if (decoder.is("sqrt")) {
    return for_type(decoder, [](auto in) { return std::sqrt(in.a); });
  }
  if (decoder.is("rsqrt")) {
    return for_type(decoder, [](auto in) { return 1 / std::sqrt(in.a); });
  }
  if (decoder.is("ex2")) {
    return for_type(decoder, [](auto in) { return std::exp2(in.a); });
  }
  if (decoder.is("lg2")) {
    return for_type(decoder, [](auto in) { return std::log2(in.a); });
  }
  if (decoder.is("sin")) {
    return for_type(decoder, [](auto in) { return std::sin(in.a); });
  }
  if (decoder.is("cos")) {
    return for_type(decoder, [](auto in) { return std::cos(in.a); });
  }
  if (decoder.is("tanh")) {
    return for_type(decoder, [](auto in) { return std::tanh(in.a); });
  }
  return nullptr;
}

Handler decode_test(Decoder& decoder) {
  if (decoder.is("setp") && decoder.statement.operands[0].slots.size() == 1) {
    // A bit each for less, equal, greater and unordered: the list is in the order of that number.
    decoder.result.variant =
        1 + decoder.take_one_of({"lt", "eq", "le", "gt", "ne", "ge", "num", "nan", "ltu", "equ",
                                 "leu", "gtu", "neu", "geu"});
    return for_type(decoder, [](auto in) {
      const int outcome = std::isunordered(in.a, in.b) ? 3 : int{in.a >= in.b} + int{in.a > in.b};
      return in.instruction.variant >> outcome & 1;
    });
  }
  if (decoder.is("testp")) {
    decoder.result.variant = decoder.take_one_of({"finite", "infinite", "number", "notanumber"});
    return for_type(decoder, [](auto in) {
      const std::array facts{std::isfinite(in.a), std::isinf(in.a), !std::isnan(in.a),
                             std::isnan(in.a)};
      return facts[in.instruction.variant];
    });
  }
  return nullptr;
}

}  // namespace

Handler decode_float(Decoder& decoder) {
  if (!decoder.result.type.is_real()) {
    return nullptr;
  }
  decoder.take_float_modifiers();
  decoder.ignore({"approx", "full"});
  for (const auto group : {decode_float_arithmetic, decode_function, decode_test}) {
    if (const Handler handler = group(decoder)) {
      return handler;
    }
  }
  return nullptr;
}

}  // namespace gpusim
