// Loads, stores, atomics and fences, with the checks on each access.
#include <fmt/core.h>

#include <cstring>

#include "fault.hpp"
#include "machine/decoder.hpp"

namespace gpusim {
namespace {

/// The bytes that one lane accesses, after every check has passed.
struct Location {
  std::byte* data = nullptr;
  /// For shared and local memory, whose uninitialised bytes may be moved about.
  std::uint8_t* initialised = nullptr;
};

[[noreturn]] void out_of_bounds(const char* space, Bits offset, std::size_t bytes) {
  throw Fault("out-of-bounds",
              fmt::format("{} bytes at {} address {}, outside every variable", bytes, space,
                          static_cast<std::int64_t>(offset)),
              cudaErrorIllegalAddress);
}

void check_races(RaceDetector& races, WordHistory* words, std::size_t offset, std::size_t bytes,
                 int thread, Access access, bool shared) {
  const unsigned within = bytes >= 4 ? 0xf : ((1U << bytes) - 1) << offset % 4;
  for (std::size_t word = offset / 4; 4 * word < offset + bytes; ++word) {
    races.access(words[word], within, thread, access, shared);
  }
}

Location in_global(const Instruction& in, BlockState& block, int thread, Bits address,
                   std::size_t bytes) {
  if (in.recent == nullptr || !in.recent->live || !in.recent->contains(address, bytes) ||
      in.recent->device != block.device) {
    in.recent = &block.memory->resolve(address, bytes, block.device);
  }
  Allocation& allocation = *in.recent;
  const std::size_t offset = address - allocation.address;
  check_races(*block.races, &allocation.words[0], offset, bytes, thread, in.access, false);
  if (in.access.reads) {
    block.memory->note_read(allocation, offset, bytes);
  }
  if (in.access.writes) {
    block.memory->note_write(allocation, offset, bytes);
  }
  return {allocation.data + offset};
}

Location in_shared(const Instruction& in, BlockState& block, int thread, Bits offset,
                   std::size_t bytes) {
  const auto holds = [&](Extent extent) {
    return offset >= extent.offset && offset + bytes <= extent.offset + extent.bytes;
  };
  const Program& program = *block.program;
  if (!holds({program.shared_end, block.shared.size() - program.shared_end}) &&
      std::ranges::none_of(program.shared, holds)) {
    out_of_bounds("shared", offset, bytes);
  }
  check_races(*block.races, block.shared_words.data(), offset, bytes, thread, in.access, true);
  return {&block.shared[offset], &block.shared_initialised[offset]};
}

Location locate(const Instruction& in, Warp& warp, int lane) {
  BlockState& block = *warp.block;
  const std::size_t bytes = std::size_t{in.type.bytes} * in.count;
  Bits address = warp.registers[in.inputs[0]][lane] + in.offset;
  Space space = in.space;
  if (space == Space::generic) {
    for (const Space candidate : {Space::shared, Space::local, Space::param}) {
      space = address >> 56 == window(candidate) >> 56 ? candidate : space;
    }
  }
  if ((address & (bytes - 1)) != 0) {
    throw Fault("misaligned", fmt::format("{} bytes at the address {:#x}", bytes, address),
                cudaErrorMisalignedAddress);
  }
  if (space < Space::shared) {
    return in_global(in, block, warp.thread(lane), address, bytes);
  }
  address = static_cast<std::uint32_t>(address);
  if (space == Space::shared) {
    return in_shared(in, block, warp.thread(lane), address, bytes);
  }
  const std::size_t size =
      space == Space::local ? block.program->local_bytes : block.parameters.size();
  if (address + bytes > size || (space == Space::param && in.access.writes)) {
    out_of_bounds(space == Space::local ? "local" : "parameter", address, bytes);
  }
  if (space == Space::param) {
    return {const_cast<std::byte*>(&block.parameters[address])};
  }
  return {&warp.local[lane * size + address], &warp.local_initialised[lane * size + address]};
}

template <class Word>
Bits read_as(const std::byte* data) {
  Word word = 0;
  std::memcpy(&word, data, sizeof word);
  return word;
}

Bits read_item(const std::byte* data, Type type) {
  switch (type.bytes) {
    case 8:
      return read_as<std::uint64_t>(data);
    case 4:
      return extend(read_as<std::uint32_t>(data), 4, type.is_signed());
    case 2:
      return extend(read_as<std::uint16_t>(data), 2, type.is_signed());
    default:
      return extend(read_as<std::uint8_t>(data), 1, type.is_signed());
  }
}

/// A structure's padding may be loaded along with its fields, so one set byte is enough.
bool is_undefined(const Location& location, int item, int bytes, BlockState& block) {
  if (location.initialised == nullptr ||
      std::memchr(location.initialised + item * bytes, 1, bytes) != nullptr) {
    return false;
  }
  if (block.undefined_kind == nullptr) {
    block.undefined_kind = "uninitialised";
    block.undefined_origin = "shared or local memory that nothing wrote";
  }
  return true;
}

void begin_access(const Instruction& in, Warp& warp, Mask mask) {
  warp.require_defined(in.inputs[0], mask, "as an address");
  warp.block->memory->begin_request();
}

void load(const Instruction& in, Warp& warp, Mask mask) {
  begin_access(in, warp, mask);
  std::array<Mask, 4> undefined{};
  for_each_lane(mask, [&](int lane) {
    const Location location = locate(in, warp, lane);
    for (int k = 0; k < in.count; ++k) {
      warp.registers[in.outputs[k]][lane] = read_item(location.data + k * in.type.bytes, in.type);
      undefined[k] |= is_undefined(location, k, in.type.bytes, *warp.block) ? lane_bit(lane) : 0;
    }
  });
  for (int k = 0; k < in.count; ++k) {
    warp.set_undefined(in.outputs[k], mask, undefined[k]);
  }
}

/// A kernel's parameter, by its name: the same for every lane.
void load_parameter(const Instruction& in, Warp& warp, Mask mask) {
  const Location location = locate(in, warp, 0);
  for (int k = 0; k < in.count; ++k) {
    const Bits value = read_item(location.data + k * in.type.bytes, in.type);
    for_each_lane(mask, [&](int lane) { warp.registers[in.outputs[k]][lane] = value; });
    warp.set_undefined(in.outputs[k], mask, 0);
  }
}

void store(const Instruction& in, Warp& warp, Mask mask) {
  begin_access(in, warp, mask);
  const int bytes = in.type.bytes;
  for_each_lane(mask, [&](int lane) {
    const Location location = locate(in, warp, lane);
    for (int k = 0; k < in.count; ++k) {
      const Slot source = in.inputs[1 + k];
      std::memcpy(location.data + k * bytes, &warp.registers[source][lane], bytes);
      if (location.initialised != nullptr) {
        const bool defined = !has_lane(warp.undefined[source], lane);
        std::memset(location.initialised + k * bytes, static_cast<int>(defined), bytes);
      } else {
        warp.require_defined(source, lane_bit(lane), "in a store to global memory");
      }
    }
  });
}

enum Atomic { add, least, greatest, increment, decrement, both, either, differ, swap, compare };

Bits combine(const Instruction& in, Bits old, Bits b, Bits c) {
  const Type type = in.type;
  b = extend(b, type.bytes, type.is_signed());
  const bool less =
      type.is_signed() ? static_cast<std::int64_t>(old) < static_cast<std::int64_t>(b) : old < b;
  switch (in.variant) {
    case add:
      if (type.is_real()) {
        return type.bytes == 4 ? to_bits(from_bits<float>(old) + from_bits<float>(b))
                               : to_bits(from_bits<double>(old) + from_bits<double>(b));
      }
      return old + b;
    case least:
      return less ? old : b;
    case greatest:
      return less ? b : old;
    case increment:
      return less ? old + 1 : 0;
    case decrement:
      return old == 0 || old > b ? b : old - 1;
    case both:
      return old & b;
    case either:
      return old | b;
    case differ:
      return old ^ b;
    case swap:
      return b;
    default:
      return old == b ? c : old;
  }
}

void atomic(const Instruction& in, Warp& warp, Mask mask) {
  begin_access(in, warp, mask);
  warp.require_defined(in.inputs[1], mask, "in an atomic operation");
  for_each_lane(mask, [&](int lane) {
    const Location location = locate(in, warp, lane);
    if (is_undefined(location, 0, in.type.bytes, *warp.block)) {
      throw Fault("uninitialised", "an atomic operation on shared memory that nothing wrote");
    }
    const Bits old = read_item(location.data, in.type);
    const Bits updated =
        combine(in, old, warp.registers[in.inputs[1]][lane], warp.registers[in.inputs[2]][lane]);
    std::memcpy(location.data, &updated, in.type.bytes);
    warp.registers[in.outputs[0]][lane] = old;
  });
  warp.set_undefined(in.outputs[0], mask, 0);
}

template <bool DeviceWide>
void fence(const Instruction& /*in*/, Warp& warp, Mask mask) {
  for_each_lane(mask, [&](int lane) { warp.block->races->fence(warp.thread(lane), DeviceWide); });
}

/// An access that releases, acquires, or does both, is taken as one between fences.
template <Handler Access>
void fenced(const Instruction& in, Warp& warp, Mask mask) {
  if (in.access.writes) {
    fence<true>(in, warp, mask);
  }
  Access(in, warp, mask);
  if (in.access.reads) {
    fence<true>(in, warp, mask);
  }
}

}  // namespace

Handler decode_access(Decoder& decoder) {
  Instruction& result = decoder.result;
  result.kind = Instruction::Kind::special;
  if (decoder.is("membar") || decoder.is("fence")) {
    decoder.ignore({"sc", "acq_rel", "gl", "gpu", "sys"});
    return decoder.take("cta") ? fence<false> : fence<true>;
  }
  const bool is_atomic = decoder.is("atom") || decoder.is("red");
  if (!is_atomic && !decoder.is("ld") && !decoder.is("st")) {
    return nullptr;
  }
  const bool has_output = decoder.is("ld") || decoder.is("atom");
  if (!has_output) {
    decoder.has_no_output();
  }
  const Operand& address = decoder.statement.operands[has_output ? 1 : 0];
  const Space stated = decoder.take_space();
  result.space = address.space.value_or(stated);
  result.offset = address.offset;
  result.count = 1 << (1 + decoder.take_one_of({"v2", "v4"}));

  const bool ordered = decoder.take_one_of({"acquire", "release", "acq_rel"}) >= 0;
  result.access = {
      .writes = !decoder.is("ld"),
      .reads = !decoder.is("st"),
      .strong = decoder.take_one_of({"volatile", "relaxed"}) >= 0 || ordered || is_atomic,
      .coherent = decoder.take_one_of({"cg", "cv"}) >= 0,
      .read_only = decoder.take("nc")};
  decoder.ignore({"weak", "cta", "gpu", "sys", "ca", "cs", "lu", "wb", "wt"});

  if (is_atomic) {
    result.variant =
        decoder.take_one_of({"add", "min", "max", "inc", "dec", "and", "or", "xor", "exch", "cas"});
    return ordered ? fenced<atomic> : atomic;
  }
  if (decoder.is("st")) {
    return ordered ? fenced<store> : store;
  }
  if (address.space == Space::param) {
    return load_parameter;
  }
  return ordered ? fenced<load> : load;
}

}  // namespace gpusim
