// Runs the threads of one warp, which may have taken different branches.
#pragma once

#include "machine/instruction.hpp"

namespace gpusim {

/// Lanes at the same instruction run together, and those furthest behind go first, so that the
/// sides of a branch meet again. Nothing relies on that: lanes wait for each other only where the
/// program says so.
class WarpRunner {
public:
  WarpRunner(std::span<const Instruction> code, Warp& warp)
      : code_(code), warp_(warp), paths_{{0, warp.live}} {}

  /// Runs until every lane has exited or is at a barrier, or for about `quantum` instructions.
  /// Returns how many ran.
  std::uint64_t run(std::uint64_t quantum);

  bool has_finished() const { return paths_.empty(); }
  /// The barrier at which all of its live lanes wait, or null.
  const Instruction* barrier() const;
  void leave_barrier();

private:
  struct Path {
    enum class State { ready, gathering, at_barrier };

    std::size_t position;
    Mask lanes;
    State state = State::ready;
  };

  /// Runs a path that has been taken off the list, and puts back what becomes of it.
  std::uint64_t follow(Path path, std::uint64_t quantum);
  bool step(Path& path);
  void execute(const Instruction& instruction, Mask lanes);
  void add(Path path);
  bool is_gathered(const Instruction& instruction, Mask lanes) const;
  bool wake_gatherers();
  [[noreturn]] void report_deadlock() const;

  std::span<const Instruction> code_;
  Warp& warp_;
  std::vector<Path> paths_;
};

}  // namespace gpusim
