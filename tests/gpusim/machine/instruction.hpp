// A statement made ready to run, and the state that it runs on.
#pragma once

#include <cfenv>
#include <span>

#include "machine/memory.hpp"
#include "ptx/program.hpp"

namespace gpusim {

/// What the threads of the running block have in common.
struct BlockState {
  Memory* memory = nullptr;
  RaceDetector* races = nullptr;
  const Program* program = nullptr;
  int device = 0;
  std::span<const std::byte> parameters;
  std::vector<std::byte> shared;
  std::vector<std::uint8_t> shared_initialised;
  std::vector<WordHistory> shared_words;

  /// CUB and Thrust compute with unused items of a tile, so an undefined value is a fault only
  /// once it decides a branch or an address, or reaches global memory. Until there is one, which
  /// sets these two, nothing is tracked.
  const char* undefined_kind = nullptr;
  const char* undefined_origin = nullptr;
};

struct Warp {
  BlockState* block = nullptr;
  /// Within the block.
  int number = 0;
  /// Threads that exist and have not exited.
  Mask live = 0;
  std::vector<Register> registers;
  std::vector<Mask> undefined;
  /// Each lane's local memory, one after another.
  std::vector<std::byte> local;
  std::vector<std::uint8_t> local_initialised;

  int thread(int lane) const { return number * warp_size + lane; }

  /// The lanes of `mask` in which a predicate holds.
  Mask where(Slot predicate, bool negated, Mask mask) const {
    Mask holds = 0;
    for (int lane = 0; lane < warp_size; ++lane) {
      holds |= static_cast<Mask>(registers[predicate][lane] & 1) << lane;
    }
    return (negated ? ~holds : holds) & mask;
  }

  void set_undefined(Slot slot, Mask mask, Mask lanes) {
    undefined[slot] = (undefined[slot] & ~mask) | (lanes & mask);
  }
  /// Throws Fault if the value is undefined in one of `mask`. `use` reads like "as an address".
  void require_defined(Slot slot, Mask mask, const char* use) const;
};

struct Instruction {
  enum class Kind : std::uint8_t {
    /// Its results are undefined wherever one of its inputs is.
    arithmetic,
    /// It tracks undefined values itself.
    special,
    /// It waits for the lanes in its mask, which is its last input.
    collective,
    sync_warp,
    barrier,
    branch,
    exit,
  };

  Kind kind = Kind::arithmetic;
  void (*run)(const Instruction&, Warp&, Mask) = nullptr;
  const Statement* statement = nullptr;
  std::array<Slot, 4> outputs{slot::discard, slot::discard, slot::discard, slot::discard};
  std::array<Slot, 5> inputs{slot::zero, slot::zero, slot::zero, slot::zero, slot::zero};
  int input_count = 0;
  /// Whether the last input that is a predicate has a "!".
  bool negated = false;

  Type type;
  Type source_type;
  /// Which of its forms it has; the meaning is the opcode's own.
  int variant = 0;
  /// The items of a vector.
  int count = 1;
  int rounding = FE_TONEAREST;
  bool flushes = false;
  bool saturates = false;

  Space space = Space::generic;
  std::int64_t offset = 0;
  Access access;
  /// The allocation that it used last.
  mutable Allocation* recent = nullptr;
};

/// Throws Fault for an instruction, or a modifier, that the simulator does not know.
Instruction decode(const Statement& statement);

}  // namespace gpusim
