// Instructions that join threads. The scheduler has gathered them and checked their masks.
#include "machine/decoder.hpp"

namespace gpusim {
namespace {

/// The lanes that `lane` works with.
Mask group_of(const Instruction& in, const Warp& warp, int lane, Mask mask) {
  return static_cast<Mask>(warp.registers[in.inputs[in.input_count - 1]][lane]) & mask;
}

/// The lane that a shuffle reads, or -1 if that is out of range.
int shuffle_source(int mode, int lane, int b, int c) {
  const int segment = c >> 8 & 31;
  const int limit = (lane & segment) | (c & 31 & ~segment);
  const std::array sources{lane - b, lane + b, lane ^ b, (lane & segment) | (b & ~segment)};
  const int source = sources[mode];
  return (mode == 0 ? source >= limit : source <= limit) ? source : -1;
}

void shuffle(const Instruction& in, Warp& warp, Mask mask) {
  warp.require_defined(in.inputs[1], mask, "as the lane of a shuffle");
  const Register values = warp.registers[in.inputs[0]];
  Mask undefined = 0;
  for_each_lane(mask, [&](int lane) {
    const int wanted =
        shuffle_source(in.variant, lane, static_cast<int>(warp.registers[in.inputs[1]][lane] & 31),
                       static_cast<int>(warp.registers[in.inputs[2]][lane]));
    const int source = wanted >= 0 ? wanted : lane;
    if (!has_lane(group_of(in, warp, lane, mask), source)) {
      warp.block->undefined_kind = "warp-mask";
      warp.block->undefined_origin = "a lane that took no part in a shuffle";
      undefined |= lane_bit(lane);
    }
    undefined |= has_lane(warp.undefined[in.inputs[0]], source) ? lane_bit(lane) : 0;
    warp.registers[in.outputs[0]][lane] = values[source];
    warp.registers[in.outputs[1]][lane] = static_cast<Bits>(wanted >= 0);
  });
  warp.set_undefined(in.outputs[0], mask, undefined);
  warp.set_undefined(in.outputs[1], mask, 0);
}

/// Gives each lane result(its group, lane), worked out before any is written.
template <class Result>
void for_each_group(const Instruction& in, Warp& warp, Mask mask, const Result& result) {
  warp.require_defined(in.inputs[0], mask, "in a warp-wide operation");
  Register results{};
  for_each_lane(mask,
                [&](int lane) { results[lane] = result(group_of(in, warp, lane, mask), lane); });
  for_each_lane(mask, [&](int lane) { warp.registers[in.outputs[0]][lane] = results[lane]; });
  warp.set_undefined(in.outputs[0], mask, 0);
}

void vote(const Instruction& in, Warp& warp, Mask mask) {
  const Mask holds = warp.where(in.inputs[0], in.negated, mask);
  for_each_group(in, warp, mask, [&](Mask group, int /*lane*/) {
    const bool all = (holds & group) == group;
    const bool any = (holds & group) != 0;
    return std::array<Bits, 4>{all, any, all || !any, holds & group}[in.variant];
  });
}

void match_any(const Instruction& in, Warp& warp, Mask mask) {
  const Register& values = warp.registers[in.inputs[0]];
  for_each_group(in, warp, mask, [&](Mask group, int lane) {
    Mask same = 0;
    for_each_lane(group, [&](int other) {
      same |= extend(values[other] ^ values[lane], in.type.bytes, false) == 0 ? lane_bit(other) : 0;
    });
    return same;
  });
}

void reduce(const Instruction& in, Warp& warp, Mask mask) {
  const auto value_of = [&](int lane) {
    return static_cast<std::int64_t>(
        extend(warp.registers[in.inputs[0]][lane], 4, in.type.is_signed()));
  };
  for_each_group(in, warp, mask, [&](Mask group, int lane) {
    std::int64_t total = value_of(lane);
    for_each_lane(group & ~lane_bit(lane), [&](int other) {
      const std::int64_t next = value_of(other);
      total = std::array{total + next, std::min(total, next), std::max(total, next),
                         total & next, total | next,          total ^ next}[in.variant];
    });
    return to_bits(total);
  });
}

void active_mask(const Instruction& in, Warp& warp, Mask mask) {
  for_each_lane(mask, [&](int lane) { warp.registers[in.outputs[0]][lane] = mask; });
  warp.set_undefined(in.outputs[0], mask, 0);
}

void sync_warp(const Instruction& in, Warp& warp, Mask mask) {
  for (Mask rest = mask; rest != 0;) {
    const Mask group = group_of(in, warp, std::countr_zero(rest), mask);
    warp.block->races->sync_warp(warp.number, group);
    rest &= ~group;
  }
}

Handler decode_barrier(Decoder& decoder) {
  Instruction& result = decoder.result;
  decoder.ignore({"sync", "aligned", "cta"});
  // 0 for a plain barrier, and then the three reductions.
  result.variant = decoder.take("red") ? 1 + decoder.take_one_of({"popc", "and", "or"}) : 0;
  if (result.variant == 0) {
    decoder.has_no_output();
  }
  result.kind = decoder.take("warp") ? Instruction::Kind::sync_warp : Instruction::Kind::barrier;
  // A barrier for only some of the block's threads has one more input.
  return result.input_count == (result.variant == 0 ? 1 : 2) ? sync_warp : nullptr;
}

}  // namespace

Handler decode_collective(Decoder& decoder) {
  Instruction& result = decoder.result;
  if (decoder.is("bar") || decoder.is("barrier")) {
    return decode_barrier(decoder);
  }
  if (decoder.is("activemask")) {
    result.kind = Instruction::Kind::special;
    return active_mask;
  }
  result.kind = Instruction::Kind::collective;
  if (!decoder.take("sync")) {
    return nullptr;
  }
  if (decoder.is("shfl")) {
    result.variant = decoder.take_one_of({"up", "down", "bfly", "idx"});
    return shuffle;
  }
  if (decoder.is("vote")) {
    result.variant = decoder.take_one_of({"all", "any", "uni", "ballot"});
    return vote;
  }
  if (decoder.is("redux")) {
    result.variant = decoder.take_one_of({"add", "min", "max", "and", "or", "xor"});
    return reduce;
  }
  return decoder.is("match") && decoder.take("any") ? match_any : nullptr;
}

}  // namespace gpusim
