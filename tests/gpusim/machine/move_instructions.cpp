// Moves, selections and conversions.
#include <cmath>

#include "machine/decoder.hpp"

namespace gpusim {
namespace {

template <class Operation>
Handler on_bits(Operation /*operation*/) {
  return run_elementwise<Bits, Operation>;
}

/// mov d, {a, b, ...}
void pack(const Instruction& in, Warp& warp, Mask mask) {
  const int bytes = in.type.bytes / in.count;
  for_each_lane(mask, [&](int lane) {
    Bits whole = 0;
    for (int k = 0; k < in.count; ++k) {
      whole |= extend(warp.registers[in.inputs[k]][lane], bytes, false) << (8 * bytes * k);
    }
    warp.registers[in.outputs[0]][lane] = whole;
  });
}

/// mov {a, b, ...}, s
void unpack(const Instruction& in, Warp& warp, Mask mask) {
  const int bytes = in.type.bytes / in.count;
  for_each_lane(mask, [&](int lane) {
    const Bits whole = warp.registers[in.inputs[0]][lane];
    for (int k = 0; k < in.count; ++k) {
      warp.registers[in.outputs[k]][lane] = extend(whole >> (8 * bytes * k), bytes, false);
    }
  });
}

/// Only the chosen input needs to be defined.
void select(const Instruction& in, Warp& warp, Mask mask) {
  const Mask first = warp.where(in.inputs[2], in.negated, mask);
  for_each_lane(mask, [&](int lane) {
    warp.registers[in.outputs[0]][lane] =
        warp.registers[in.inputs[has_lane(first, lane) ? 0 : 1]][lane];
  });
  warp.set_undefined(in.outputs[0], mask,
                     (warp.undefined[in.inputs[0]] & first) |
                         (warp.undefined[in.inputs[1]] & ~first) | warp.undefined[in.inputs[2]]);
}

/// long double holds every 64-bit integer and every double exactly, so there is one rounding.
long double widened(Bits bits, Type type, bool flushes) {
  if (!type.is_real()) {
    const Bits extended = extend(bits, type.bytes, type.is_signed());
    return type.is_signed() ? static_cast<long double>(static_cast<std::int64_t>(extended))
                            : static_cast<long double>(extended);
  }
  if (type.bytes == 8) {
    return from_bits<double>(bits);
  }
  const auto value = from_bits<float>(bits);
  return flushes && std::fpclassify(value) == FP_SUBNORMAL ? std::copysign(0.0F, value) : value;
}

Bits saturated_integer(long double value, Type type) {
  if (std::isnan(value)) {
    return 0;
  }
  const long double span = std::ldexp(1.0L, 8 * type.bytes);
  return type.is_signed()
             ? to_bits(static_cast<std::int64_t>(std::clamp(value, -span / 2, span / 2 - 1)))
             : static_cast<Bits>(std::clamp(value, 0.0L, span - 1));
}

/// `variant` says whether the value is rounded to a whole number first.
void convert_number(const Instruction& in, Warp& warp, Mask mask) {
  const RoundingScope scope(in.rounding);
  for_each_lane(mask, [&](int lane) {
    long double value = widened(warp.registers[in.inputs[0]][lane], in.source_type, in.flushes);
    value = in.variant != 0 ? std::nearbyint(value) : value;
    Bits& output = warp.registers[in.outputs[0]][lane];
    if (!in.type.is_real()) {
      output = saturated_integer(value, in.type);
      return;
    }
    value = in.saturates ? std::fmin(std::fmax(value, 0.0L), 1.0L) : value;
    output = in.type.bytes == 8 ? to_bits(static_cast<double>(value))
                                : to_bits(static_cast<float>(value));
  });
}

Handler decode_conversion(Decoder& decoder) {
  Instruction& result = decoder.result;
  decoder.take_float_modifiers();
  if (const int mode = decoder.take_one_of({"rni", "rzi", "rmi", "rpi"}); mode >= 0) {
    result.rounding = std::array{FE_TONEAREST, FE_TOWARDZERO, FE_DOWNWARD, FE_UPWARD}[mode];
    result.variant = 1;
  }
  if (result.type.is_real() || result.source_type.is_real() || result.saturates) {
    return convert_number;
  }
  return on_bits([](auto in) {
    const Type from = in.instruction.source_type;
    const Type to = in.instruction.type;
    return extend(extend(in.a, from.bytes, from.is_signed()), to.bytes, to.is_signed());
  });
}

}  // namespace

Handler decode_move(Decoder& decoder) {
  Instruction& result = decoder.result;
  const std::vector<Operand>& operands = decoder.statement.operands;
  constexpr auto add_offset = [](auto in) { return in.a + in.instruction.offset; };
  if (decoder.is("mov")) {
    result.offset = operands[1].offset;
    result.count = static_cast<int>(operands[0].slots.size() * operands[1].slots.size());
    if (result.count == 1) {
      return on_bits(add_offset);
    }
    return operands[0].slots.size() > 1 ? unpack : pack;
  }
  if (decoder.is("cvta")) {
    const bool to_space = decoder.take("to");
    const auto base = static_cast<std::int64_t>(window(decoder.take_space()));
    result.offset = operands[1].offset + (to_space ? -base : base);
    return on_bits(add_offset);
  }
  if (decoder.is("selp")) {
    result.kind = Instruction::Kind::special;
    return select;
  }
  return decoder.is("cvt") ? decode_conversion(decoder) : nullptr;
}

}  // namespace gpusim
