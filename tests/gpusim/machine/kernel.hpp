// Runs a kernel over a grid.
#pragma once

#include <vector_types.h>

#include "machine/instruction.hpp"

namespace gpusim {

struct Launch {
  int device = 0;
  dim3 grid;
  dim3 block;
  std::size_t dynamic_shared_bytes = 0;
  std::vector<std::byte> parameters;
  /// The most warp instructions that a block may take before it counts as hung.
  std::uint64_t budget = 0;
};

class Kernel {
public:
  /// Throws Fault if the program has an instruction that is not known.
  explicit Kernel(Program program);
  Kernel(const Kernel&) = delete;
  Kernel& operator=(const Kernel&) = delete;
  ~Kernel() = default;

  const Program& program() const { return program_; }

  /// Runs the blocks one after another, in ascending order, on which CUB's scan relies.
  void run(const Launch& launch, Memory& memory, RaceDetector& races);

private:
  void prepare_warps(const Launch& launch);
  void run_block(const Launch& launch, uint3 position);

  Program program_;
  std::vector<Instruction> code_;
  /// Kept between launches only to save setting them up.
  BlockState block_;
  std::vector<Warp> warps_;
};

}  // namespace gpusim
