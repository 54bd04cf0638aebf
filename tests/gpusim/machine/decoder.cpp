#include "machine/decoder.hpp"

#include "fault.hpp"

namespace gpusim {
namespace {

void do_nothing(const Instruction& /*instruction*/, Warp& /*warp*/, Mask /*mask*/) {}

void trap(const Instruction& /*instruction*/, Warp& /*warp*/, Mask /*mask*/) {
  throw Fault("trap", "the kernel trapped, or called a function that the module does not define");
}

Handler decode_control(Decoder& decoder) {
  Instruction& result = decoder.result;
  if (decoder.is("bra") || decoder.is("exit")) {
    decoder.ignore({"uni"});
    result.kind = decoder.is("bra") ? Instruction::Kind::branch : Instruction::Kind::exit;
    return do_nothing;
  }
  if (decoder.is("nanosleep")) {
    decoder.has_no_output();
    return do_nothing;
  }
  return decoder.is("trap") ? trap : nullptr;
}

}  // namespace

void Warp::require_defined(Slot slot, Mask mask, const char* use) const {
  if ((undefined[slot] & mask) != 0) {
    throw Fault(block->undefined_kind,
                "thread " + std::to_string(thread(std::countr_zero(undefined[slot] & mask))) +
                    " uses, " + use + ", a value that comes from " + block->undefined_origin);
  }
}

Decoder::Decoder(const Statement& source) : statement(source) {
  result.statement = &source;
  int types = 0;
  for (const std::string_view modifier : source.modifiers) {
    if (const auto type = parse_type(modifier)) {
      (types++ == 0 ? result.type : result.source_type) = *type;
    } else {
      rest_.push_back(modifier);
    }
  }
  if (!source.operands.empty()) {
    const std::vector<Slot>& outputs = source.operands[0].slots;
    std::copy_n(outputs.begin(), std::min(outputs.size(), result.outputs.size()),
                result.outputs.begin());
    add_inputs(std::span(source.operands).subspan(1));
  }
}

void Decoder::add_inputs(std::span<const Operand> operands) {
  for (const Operand& operand : operands) {
    result.negated = result.negated || operand.negated;
    for (const Slot input : operand.slots) {
      if (result.input_count == std::ssize(result.inputs)) {
        unsupported("so many operands");
      }
      result.inputs[result.input_count++] = input;
    }
  }
}

void Decoder::has_no_output() {
  result.outputs.fill(slot::discard);
  result.input_count = 0;
  add_inputs(statement.operands);
}

bool Decoder::take(std::string_view modifier) { return std::erase(rest_, modifier) > 0; }

int Decoder::take_one_of(std::initializer_list<std::string_view> choices) {
  const auto* const found =
      std::ranges::find_if(choices, [&](std::string_view choice) { return take(choice); });
  return found != choices.end() ? static_cast<int>(found - choices.begin()) : -1;
}

void Decoder::ignore(std::initializer_list<std::string_view> modifiers) {
  for (const std::string_view modifier : modifiers) {
    take(modifier);
  }
}

Space Decoder::take_space() {
  for (const std::string_view modifier : rest_) {
    if (const auto space = parse_space(modifier)) {
      take(modifier);
      return *space;
    }
  }
  return Space::generic;
}

void Decoder::take_float_modifiers() {
  constexpr std::array modes{FE_TONEAREST, FE_TONEAREST, FE_TOWARDZERO, FE_DOWNWARD, FE_UPWARD};
  result.rounding = modes[1 + take_one_of({"rn", "rz", "rm", "rp"})];
  result.flushes = take("ftz");
  result.saturates = take("sat");
}

Instruction decode(const Statement& statement) {
  for (const auto family : {decode_control, decode_access, decode_collective, decode_move,
                            decode_float, decode_integer}) {
    Decoder decoder(statement);
    decoder.result.run = family(decoder);
    if (decoder.result.run != nullptr && decoder.rest().empty()) {
      return decoder.result;
    }
  }
  unsupported("the instruction " + std::string(statement.text));
}

}  // namespace gpusim
