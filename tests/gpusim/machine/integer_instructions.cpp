// Integer arithmetic and logic.
#include "machine/decoder.hpp"

namespace gpusim {
namespace {

__extension__ using Wide = __int128;
__extension__ using UnsignedWide = unsigned __int128;

template <class In>
constexpr unsigned width_of = 8 * sizeof(typename In::Number);

/// The whole product; it wraps around like PTX's for unsigned 64-bit factors.
template <class T>
UnsignedWide full_product(T a, T b) {
  return static_cast<UnsignedWide>(Wide{a}) * static_cast<UnsignedWide>(Wide{b});
}

template <class T>
T high_product(T a, T b) {
  return static_cast<T>(full_product(a, b) >> (8 * sizeof(T)));
}

Bits low_bits(unsigned count) { return count >= 64 ? ~Bits{0} : (Bits{1} << count) - 1; }

/// Bits above the instruction's width are left as they fall, since readers ignore them.
template <class Operation>
Handler for_type(Type type, Operation /*operation*/) {
  if (type.bytes == 8) {
    return type.is_signed() ? run_elementwise<std::int64_t, Operation>
                            : run_elementwise<std::uint64_t, Operation>;
  }
  if (type.bytes == 4) {
    return type.is_signed() ? run_elementwise<std::int32_t, Operation>
                            : run_elementwise<std::uint32_t, Operation>;
  }
  return type.is_signed() ? run_elementwise<std::int16_t, Operation>
                          : run_elementwise<std::uint16_t, Operation>;
}

/// For operations whose low bits do not depend on the width or the sign.
template <class Operation>
Handler for_any_width(Operation /*operation*/) {
  return run_elementwise<Bits, Operation>;
}

template <class Operation>
Handler for_32_bits(Operation /*operation*/) {
  return run_elementwise<std::uint32_t, Operation>;
}

enum CarryVariant { reads_carry = 1, subtracts = 2, multiplies_low = 4, multiplies_high = 8 };

/// add.cc, addc, sub.cc, subc, mad.cc and madc. The carry is outputs[1] where it is written.
void run_with_carry(const Instruction& in, Warp& warp, Mask mask) {
  const int bytes = in.type.bytes;
  for_each_lane(mask, [&](int lane) {
    const auto input = [&](int k) { return warp.registers[in.inputs[k]][lane]; };
    Bits first = input(0);
    Bits second = input(1);
    if ((in.variant & (multiplies_low | multiplies_high)) != 0) {
      const auto factor = [&](Bits bits) {
        const Bits extended = extend(bits, bytes, in.type.is_signed());
        return in.type.is_signed() ? Wide{static_cast<std::int64_t>(extended)} : Wide{extended};
      };
      const int shift = (in.variant & multiplies_high) != 0 ? 8 * bytes : 0;
      first = static_cast<Bits>(full_product(factor(first), factor(second)) >> shift);
      second = input(2);
    }
    const Bits carry = (in.variant & reads_carry) != 0 ? warp.registers[slot::carry][lane] : 0;
    const UnsignedWide left = extend(first, bytes, false);
    const UnsignedWide right = UnsignedWide{extend(second, bytes, false)} + carry;
    const UnsignedWide total = (in.variant & subtracts) != 0 ? left - right : left + right;
    warp.registers[in.outputs[0]][lane] = static_cast<Bits>(total);
    warp.registers[in.outputs[1]][lane] = static_cast<Bits>(total >> (8 * bytes)) & 1;
  });
}

Handler decode_carry(Decoder& decoder) {
  const bool reads = decoder.is("addc") || decoder.is("subc") || decoder.is("madc");
  const bool writes = decoder.take("cc");
  if (!reads && !writes) {
    return nullptr;
  }
  Instruction& result = decoder.result;
  result.outputs[1] = writes ? slot::carry : slot::discard;
  result.variant =
      (reads ? reads_carry : 0) | (decoder.statement.opcode.starts_with("sub") ? subtracts : 0) |
      (decoder.take("lo") ? multiplies_low : 0) | (decoder.take("hi") ? multiplies_high : 0);
  return run_with_carry;
}

Handler decode_arithmetic(Decoder& decoder) {
  const Type type = decoder.result.type;
  if (decoder.is("add")) {
    return for_any_width([](auto in) { return in.a + in.b; });
  }
  if (decoder.is("sub")) {
    return for_any_width([](auto in) { return in.a - in.b; });
  }
  if (decoder.is("neg")) {
    return for_any_width([](auto in) { return 0 - in.a; });
  }
  // The third input of mul is zero.
  if (decoder.is("mul") || decoder.is("mad")) {
    if (decoder.take("hi")) {
      return for_type(type, [](auto in) { return to_bits(high_product(in.a, in.b)) + in.raw_c; });
    }
    decoder.ignore({"lo", "wide"});
    return for_type(type, [](auto in) { return to_bits(in.a) * to_bits(in.b) + in.raw_c; });
  }
  // PTX leaves the result of a division by zero open, and does not trap.
  if (decoder.is("div")) {
    return for_type(type,
                    [](auto in) { return in.b != 0 ? to_bits(Wide{in.a} / in.b) : ~Bits{0}; });
  }
  if (decoder.is("rem")) {
    return for_type(type,
                    [](auto in) { return in.b != 0 ? to_bits(Wide{in.a} % in.b) : ~Bits{0}; });
  }
  if (decoder.is("abs")) {
    return for_type(type, [](auto in) { return in.a > 0 ? to_bits(in.a) : 0 - to_bits(in.a); });
  }
  if (decoder.is("min")) {
    return for_type(type, [](auto in) { return std::min(in.a, in.b); });
  }
  if (decoder.is("max")) {
    return for_type(type, [](auto in) { return std::max(in.a, in.b); });
  }
  return nullptr;
}

Handler decode_logic(Decoder& decoder) {
  const Type type = decoder.result.type;
  if (decoder.is("and")) {
    return for_any_width([](auto in) { return in.a & in.b; });
  }
  if (decoder.is("or")) {
    return for_any_width([](auto in) { return in.a | in.b; });
  }
  if (decoder.is("xor")) {
    return for_any_width([](auto in) { return in.a ^ in.b; });
  }
  if (decoder.is("not")) {
    return for_any_width([](auto in) { return ~in.a; });
  }
  if (decoder.is("shl")) {
    return for_any_width([](auto in) {
      const auto count = static_cast<std::uint32_t>(in.b);
      return count < 64 ? in.a << count : 0;
    });
  }
  if (decoder.is("shr")) {
    return for_type(
        type, [](auto in) { return to_bits(Wide{in.a} >> std::min<std::uint32_t>(in.raw_b, 64)); });
  }
  if (decoder.is("shf")) {
    // 1 for left, 2 for wrap.
    decoder.result.variant =
        decoder.take_one_of({"r", "l"}) + 2 * decoder.take_one_of({"clamp", "wrap"});
    return for_32_bits([](auto in) {
      const unsigned count = in.instruction.variant >= 2 ? in.c % 32 : std::min(in.c, 32U);
      const Bits both = Bits{in.b} << 32 | in.a;
      return in.instruction.variant % 2 == 1 ? both << count >> 32 : both >> count;
    });
  }
  return nullptr;
}

template <class T>
Bits extract_field(T value, unsigned position, unsigned length) {
  const auto shifted = static_cast<Bits>(Wide{value} >> std::min(position, 64U));
  const bool negative =
      std::is_signed_v<T> && length > 0 && (shifted >> (std::min(length, 64U) - 1) & 1) != 0;
  return negative ? shifted | ~low_bits(length) : shifted & low_bits(length);
}

Bits permute_bytes(Bits bytes, unsigned selectors) {
  Bits result = 0;
  for (int k = 0; k < 4; ++k, selectors >>= 4) {
    const Bits byte = bytes >> (8 * (selectors & 7)) & 0xff;
    result |= ((selectors & 8) != 0 ? (byte >> 7) * 0xff : byte) << (8 * k);
  }
  return result;
}

Handler decode_bit_fields(Decoder& decoder) {
  const Type type = decoder.result.type;
  constexpr auto unsigned_a = [](auto in) {
    return to_bits(in.a) & low_bits(width_of<decltype(in)>);
  };
  using UnsignedA = decltype(unsigned_a);
  if (decoder.is("popc")) {
    return for_type(type, [](auto in) { return std::popcount(UnsignedA{}(in)); });
  }
  if (decoder.is("clz")) {
    return for_type(
        type, [](auto in) { return width_of<decltype(in)> - std::bit_width(UnsignedA{}(in)); });
  }
  if (decoder.is("bfind") && !type.is_signed()) {
    decoder.result.variant = static_cast<int>(decoder.take("shiftamt"));
    return for_type(type, [](auto in) {
      const int top = static_cast<int>(std::bit_width(UnsignedA{}(in))) - 1;
      const int highest = width_of<decltype(in)> - 1;
      return top >= 0 && in.instruction.variant == 1 ? highest - top : top;
    });
  }
  if (decoder.is("brev")) {
    return for_type(type, [](auto in) {
      Bits reversed = 0;
      for (unsigned k = 0; k < width_of<decltype(in)>; ++k) {
        reversed = reversed << 1 | (to_bits(in.a) >> k & 1);
      }
      return reversed;
    });
  }
  if (decoder.is("bfe")) {
    return for_type(type,
                    [](auto in) { return extract_field(in.a, in.raw_b & 0xff, in.raw_c & 0xff); });
  }
  if (decoder.is("bfi")) {
    return for_any_width([](auto in) {
      const unsigned position = in.c & 0xff;
      const Bits field = position < 64 ? low_bits(in.raw_d & 0xff) << position : 0;
      return (in.b & ~field) | (in.a << position % 64 & field);
    });
  }
  if (decoder.is("prmt")) {
    return for_32_bits([](auto in) { return permute_bytes(Bits{in.b} << 32 | in.a, in.c); });
  }
  return nullptr;
}

Handler decode_comparison(Decoder& decoder) {
  if (!decoder.is("setp") || decoder.statement.operands[0].slots.size() != 1) {
    return nullptr;
  }
  // A bit each for less, equal and greater.
  constexpr std::array outcomes{0, 2, 5, 1, 3, 4, 6, 1, 3, 4, 6};
  decoder.result.variant = outcomes[1 + decoder.take_one_of({"eq", "ne", "lt", "le", "gt", "ge",
                                                             "lo", "ls", "hi", "hs"})];
  return for_type(decoder.result.type, [](auto in) {
    return in.instruction.variant >> (int{in.a >= in.b} + int{in.a > in.b}) & 1;
  });
}

}  // namespace

Handler decode_integer(Decoder& decoder) {
  if (decoder.result.type.is_real() || decoder.result.type.bytes == 0) {
    return nullptr;
  }
  for (const auto group :
       {decode_carry, decode_arithmetic, decode_logic, decode_bit_fields, decode_comparison}) {
    if (const Handler handler = group(decoder)) {
      return handler;
    }
  }
  return nullptr;
}

}  // namespace gpusim
