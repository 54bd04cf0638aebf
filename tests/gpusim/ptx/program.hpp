// A kernel as a flat list of instructions, with every call inlined and every name resolved.
#pragma once

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

#include "ptx/module.hpp"

namespace gpusim {

/// A place in a warp's register file. Constants and special registers have places too.
using Slot = std::uint32_t;

/// The first slots. Each of the first four stands for three: x, y and z.
namespace slot {
enum : Slot {
  tid = 0,
  ntid = 3,
  ctaid = 6,
  nctaid = 9,
  laneid = 12,
  warpid,
  lanemask_eq,
  lanemask_lt,
  lanemask_le,
  lanemask_gt,
  lanemask_ge,
  /// The start of dynamic shared memory, which is known once the whole kernel has been read.
  dynamic_shared,
  carry,
  /// Takes what is written to "_".
  discard,
  zero,
  first_free,
};
}  // namespace slot

struct Operand {
  /// One, or the items of {a, b} or of a|b, or the base of an address.
  std::vector<Slot> slots;
  /// Of an address [base + offset].
  std::int64_t offset = 0;
  /// Where the variable is, if the base names one.
  std::optional<Space> space;
  /// !p
  bool negated = false;
};

/// An instruction as it is written.
struct Statement {
  /// "ld", and then "global", "f64".
  std::string_view opcode;
  std::vector<std::string_view> modifiers;
  std::vector<Operand> operands;
  std::optional<Operand> guard;
  /// The position that a branch goes to.
  std::size_t target = 0;
  std::string_view text;
};

/// Where a variable lies in its state space.
struct Extent {
  std::size_t offset = 0;
  std::size_t bytes = 0;
};

struct Program {
  std::vector<Statement> statements;
  Slot slot_count = slot::first_free;
  std::vector<std::pair<Slot, std::uint64_t>> constants;
  std::vector<Extent> parameters;
  std::size_t parameter_bytes = 0;
  /// Static shared variables, with unused room between them so that an overrun is noticed.
  std::vector<Extent> shared;
  std::size_t shared_end = 0;
  std::size_t local_bytes = 0;
  unsigned max_threads = 0;

  /// What the static shared variables would take on a device.
  std::size_t static_shared_bytes() const;
};

/// `address_of` places the module's global and constant variables.
Program assemble(const Module& module, std::string_view kernel,
                 const std::function<std::uint64_t(const Variable&)>& address_of);

}  // namespace gpusim
