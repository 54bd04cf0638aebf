#include "machine/warp_runner.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "fault.hpp"

namespace gpusim {
namespace {

using Kind = Instruction::Kind;

Mask named_lanes(const Instruction& instruction, const Warp& warp, int lane) {
  return static_cast<Mask>(warp.registers[instruction.inputs[instruction.input_count - 1]][lane]);
}

std::string place_of(const Instruction& instruction) {
  return fmt::format("at `{}`", instruction.statement->text);
}

}  // namespace

std::uint64_t WarpRunner::run(std::uint64_t quantum) {
  std::uint64_t done = 0;
  while (done < quantum && !has_finished() && barrier() == nullptr) {
    const auto next = std::ranges::min_element(paths_, {}, [](const Path& path) {
      return std::pair(path.state != Path::State::ready, path.position);
    });
    if (next->state == Path::State::ready) {
      const Path path = *next;
      paths_.erase(next);
      done += follow(path, quantum - done);
    } else if (!wake_gatherers()) {
      report_deadlock();
    }
  }
  return done;
}

const Instruction* WarpRunner::barrier() const {
  const bool waits = paths_.size() == 1 && paths_[0].state == Path::State::at_barrier;
  return waits ? &code_[paths_[0].position] : nullptr;
}

void WarpRunner::leave_barrier() { paths_ = {{paths_[0].position + 1, paths_[0].lanes}}; }

std::uint64_t WarpRunner::follow(Path path, std::uint64_t quantum) {
  std::size_t next_ready = code_.size();
  for (const Path& other : paths_) {
    if (other.state == Path::State::ready) {
      next_ready = std::min(next_ready, other.position);
    }
  }
  std::uint64_t done = 1;
  try {
    while (step(path) && path.position < next_ready && done < quantum) {
      ++done;
    }
  } catch (const Fault& fault) {
    throw fault.at(place_of(code_[path.position]));
  }
  add(path);
  return done;
}

/// Returns whether the path can simply go on.
bool WarpRunner::step(Path& path) {
  const Instruction& instruction = code_[path.position];
  Mask lanes = path.lanes;
  if (const std::optional<Operand>& guard = instruction.statement->guard) {
    warp_.require_defined(guard->slots[0], lanes, "as a condition");
    lanes = warp_.where(guard->slots[0], guard->negated, lanes);
  }
  if (lanes == 0) {
    ++path.position;
    return true;
  }
  if (instruction.kind <= Kind::special ||
      (instruction.kind <= Kind::sync_warp && is_gathered(instruction, lanes))) {
    execute(instruction, lanes);
    ++path.position;
    return true;
  }

  const Mask skipping = path.lanes & ~lanes;
  add({path.position + 1, skipping});
  path.lanes = lanes;
  if (instruction.kind == Kind::branch) {
    path.position = instruction.statement->target;
    return skipping == 0;
  }
  if (instruction.kind == Kind::exit) {
    warp_.live &= ~lanes;
    path.lanes = 0;
  } else {
    path.state =
        instruction.kind == Kind::barrier ? Path::State::at_barrier : Path::State::gathering;
  }
  return false;
}

void WarpRunner::execute(const Instruction& instruction, Mask lanes) {
  if (instruction.kind == Kind::arithmetic && warp_.block->undefined_kind != nullptr) {
    Mask undefined = 0;
    for (int k = 0; k < instruction.input_count; ++k) {
      undefined |= warp_.undefined[instruction.inputs[k]];
    }
    for (const Slot output : instruction.outputs) {
      warp_.set_undefined(output, lanes, undefined);
    }
  }
  instruction.run(instruction, warp_, lanes);
}

void WarpRunner::add(Path path) {
  if (path.lanes == 0) {
    return;
  }
  const auto twin = std::ranges::find(paths_, path.position, &Path::position);
  if (twin == paths_.end()) {
    paths_.push_back(path);
    return;
  }
  // Together they try the instruction again.
  twin->lanes |= path.lanes;
  twin->state = Path::State::ready;
}

bool WarpRunner::is_gathered(const Instruction& instruction, Mask lanes) const {
  Mask needed = 0;
  for_each_lane(lanes, [&](int lane) {
    const Mask named = named_lanes(instruction, warp_, lane);
    if (!has_lane(named, lane)) {
      throw Fault("warp-mask", fmt::format("lane {} is not in its own mask {:#010x}", lane, named));
    }
    const Mask first_named = named_lanes(instruction, warp_, std::countr_zero(named & lanes));
    if (named != first_named) {
      throw Fault("warp-mask", fmt::format("lanes that name each other give the masks {:#010x} and "
                                           "{:#010x}",
                                           named, first_named));
    }
    needed |= named;
  });
  return (needed & warp_.live & ~lanes) == 0;
}

/// For when nothing else can run.
bool WarpRunner::wake_gatherers() {
  Mask syncing = 0;
  Mask named = 0;
  for (Path& path : paths_) {
    const Instruction& instruction = code_[path.position];
    if (path.state != Path::State::gathering) {
      continue;
    }
    // Those that it waited for may have exited since.
    if (is_gathered(instruction, path.lanes)) {
      path.state = Path::State::ready;
      return true;
    }
    if (instruction.kind == Kind::sync_warp) {
      syncing |= path.lanes;
      named |= named_lanes(instruction, warp_, std::countr_zero(path.lanes));
    }
  }
  // __syncwarp alone may be met at different instructions.
  if (syncing == 0 || (named & warp_.live) != syncing) {
    return false;
  }
  warp_.block->races->sync_warp(warp_.number, syncing);
  for (const Path& path : std::exchange(paths_, {})) {
    add((path.lanes & syncing) != 0 ? Path{path.position + 1, path.lanes} : path);
  }
  return true;
}

void WarpRunner::report_deadlock() const {
  std::string detail =
      fmt::format("the lanes of warp {} wait for each other for ever", warp_.number);
  for (const Path& path : paths_) {
    detail += fmt::format("\n  lanes {:#010x} {}", path.lanes, place_of(code_[path.position]));
  }
  const bool gathers = std::ranges::count(paths_, Path::State::gathering, &Path::state) > 0;
  throw Fault(gathers ? "warp-mask" : "barrier", detail);
}

}  // namespace gpusim
