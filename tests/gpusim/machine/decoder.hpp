// What the families of instructions share.
#pragma once

#include <algorithm>
#include <initializer_list>

#include "machine/instruction.hpp"

namespace gpusim {

using Handler = decltype(Instruction::run);

/// A statement whose modifiers are used up one by one. Any that is left over is an error.
class Decoder {
public:
  explicit Decoder(const Statement& source);

  bool is(std::string_view opcode) const { return statement.opcode == opcode; }
  bool take(std::string_view modifier);
  /// The position in `choices` of the one that is present, or -1.
  int take_one_of(std::initializer_list<std::string_view> choices);
  void ignore(std::initializer_list<std::string_view> modifiers);
  Space take_space();
  /// rn, rz, rm or rp, then ftz and sat.
  void take_float_modifiers();
  /// Makes every operand an input.
  void has_no_output();

  /// The modifiers that nobody took.
  const std::vector<std::string_view>& rest() const { return rest_; }

  const Statement& statement;
  /// With its types set, its first operand as the outputs and the others as the inputs.
  Instruction result;

private:
  void add_inputs(std::span<const Operand> operands);

  std::vector<std::string_view> rest_;
};

/// Each returns null for an instruction that is not of its family.
Handler decode_integer(Decoder& decoder);
Handler decode_float(Decoder& decoder);
Handler decode_move(Decoder& decoder);
Handler decode_access(Decoder& decoder);
Handler decode_collective(Decoder& decoder);

/// One lane's inputs. Those that have the instruction's own type are a, b and c.
template <class T>
struct Inputs {
  using Number = T;

  T a;
  T b;
  T c;
  Bits raw_b;
  Bits raw_c;
  Bits raw_d;
  const Instruction& instruction;
};

template <class T, class Operation>
void run_elementwise(const Instruction& instruction, Warp& warp, Mask mask) {
  const Register& a = warp.registers[instruction.inputs[0]];
  const Register& b = warp.registers[instruction.inputs[1]];
  const Register& c = warp.registers[instruction.inputs[2]];
  const Register& d = warp.registers[instruction.inputs[3]];
  Register& output = warp.registers[instruction.outputs[0]];
  for_each_lane(mask, [&](int lane) {
    output[lane] = to_bits(
        Operation{}(Inputs<T>{from_bits<T>(a[lane]), from_bits<T>(b[lane]), from_bits<T>(c[lane]),
                              b[lane], c[lane], d[lane], instruction}));
  });
}

/// Sets the host's rounding mode for as long as it lives.
class RoundingScope {
public:
  explicit RoundingScope(int mode) : changed_(mode != FE_TONEAREST) {
    if (changed_) {
      std::fesetround(mode);
    }
  }
  RoundingScope(const RoundingScope&) = delete;
  RoundingScope& operator=(const RoundingScope&) = delete;
  ~RoundingScope() {
    if (changed_) {
      std::fesetround(FE_TONEAREST);
    }
  }

private:
  bool changed_;
};

/// Generic addresses of the spaces that have no address on the host: window(space) + offset.
constexpr Bits window(Space space) {
  return space >= Space::shared ? Bits{static_cast<std::uint8_t>(space)} << 56 : 0;
}

}  // namespace gpusim
