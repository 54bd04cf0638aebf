#include "machine/kernel.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "fault.hpp"
#include "machine/warp_runner.hpp"

namespace gpusim {
namespace {

/// Warps take turns this often, so that one may spin on a flag that another sets.
constexpr std::uint64_t turn_length = 100000;

int thread_count(dim3 block) { return static_cast<int>(block.x * block.y * block.z); }

void set_triple(Warp& warp, Slot first, uint3 values) {
  warp.registers[first].fill(values.x);
  warp.registers[first + 1].fill(values.y);
  warp.registers[first + 2].fill(values.z);
}

void set_lane_registers(Warp& warp, dim3 block) {
  for (int lane = 0; lane < warp_size; ++lane) {
    const unsigned thread = warp.thread(lane);
    const auto set = [&](Slot slot, Bits value) { warp.registers[slot][lane] = value; };
    set(slot::tid, thread % block.x);
    set(slot::tid + 1, thread / block.x % block.y);
    set(slot::tid + 2, thread / block.x / block.y);
    set(slot::laneid, lane);
    set(slot::warpid, warp.number);
    const Mask own = lane_bit(lane);
    set(slot::lanemask_eq, own);
    set(slot::lanemask_lt, own - 1);
    set(slot::lanemask_le, own | (own - 1));
    set(slot::lanemask_gt, ~(own | (own - 1)));
    set(slot::lanemask_ge, ~(own - 1));
  }
}

/// __syncthreads_count, _and and _or.
void reduce_at_barrier(std::span<const WarpRunner> runners, std::span<Warp> warps) {
  const auto for_each_reducing = [&](const auto& visit) {
    for (std::size_t w = 0; w < runners.size(); ++w) {
      if (const Instruction* const barrier = runners[w].barrier();
          barrier && barrier->variant > 0) {
        visit(*barrier, warps[w]);
      }
    }
  };
  Bits holding = 0;
  Bits threads = 0;
  for_each_reducing([&](const Instruction& barrier, const Warp& warp) {
    warp.require_defined(barrier.inputs[1], warp.live, "in a block-wide vote");
    holding += std::popcount(warp.where(barrier.inputs[1], barrier.negated, warp.live));
    threads += std::popcount(warp.live);
  });
  for_each_reducing([&](const Instruction& barrier, Warp& warp) {
    const std::array<Bits, 3> results{holding, holding == threads, holding > 0};
    warp.registers[barrier.outputs[0]].fill(results[barrier.variant - 1]);
    warp.undefined[barrier.outputs[0]] = 0;
  });
}

}  // namespace

Kernel::Kernel(Program program) : program_(std::move(program)) {
  // Each lane's local memory must start on a boundary that suits any variable.
  program_.local_bytes = (program_.local_bytes + 15) / 16 * 16;
  for (const Statement& statement : program_.statements) {
    code_.push_back(decode(statement));
  }
}

void Kernel::prepare_warps(const Launch& launch) {
  warps_.resize((thread_count(launch.block) + warp_size - 1) / warp_size);
  for (int number = 0; Warp & warp : warps_) {
    warp.block = &block_;
    warp.number = number++;
    if (warp.registers.empty()) {
      warp.registers.resize(program_.slot_count);
      warp.undefined.resize(program_.slot_count);
      warp.local.resize(warp_size * program_.local_bytes);
      for (const auto& [slot, value] : program_.constants) {
        warp.registers[slot].fill(value);
      }
    }
    set_triple(warp, slot::ntid, launch.block);
    set_triple(warp, slot::nctaid, launch.grid);
    set_lane_registers(warp, launch.block);
  }
}

void Kernel::run(const Launch& launch, Memory& memory, RaceDetector& races) {
  block_.memory = &memory;
  block_.races = &races;
  block_.program = &program_;
  block_.device = launch.device;
  block_.parameters = launch.parameters;
  block_.shared.resize(program_.shared_end + launch.dynamic_shared_bytes);
  block_.shared_words.resize(block_.shared.size() / 4 + 1);
  prepare_warps(launch);
  races.begin_launch();
  for (unsigned z = 0; z < launch.grid.z; ++z) {
    for (unsigned y = 0; y < launch.grid.y; ++y) {
      for (unsigned x = 0; x < launch.grid.x; ++x) {
        try {
          run_block(launch, {x, y, z});
        } catch (const Fault& fault) {
          throw fault.at(fmt::format("in block ({}, {}, {})", x, y, z));
        }
      }
    }
  }
}

void Kernel::run_block(const Launch& launch, uint3 position) {
  const int threads = thread_count(launch.block);
  block_.races->begin_block(threads);
  std::ranges::fill(block_.shared, std::byte{0xff});
  block_.shared_initialised.assign(block_.shared.size(), 0);

  std::vector<WarpRunner> runners;
  runners.reserve(warps_.size());
  for (Warp& warp : warps_) {
    const int lanes = std::min(warp_size, threads - warp.thread(0));
    warp.live = all_lanes >> (warp_size - lanes);
    warp.local_initialised.assign(warp.local.size(), 0);
    if (block_.undefined_kind != nullptr) {
      std::ranges::fill(warp.undefined, 0);
    }
    set_triple(warp, slot::ctaid, position);
    runners.emplace_back(code_, warp);
  }
  block_.undefined_kind = nullptr;

  for (std::uint64_t spent = 0; !std::ranges::all_of(runners, &WarpRunner::has_finished);) {
    const std::uint64_t before = spent;
    for (WarpRunner& runner : runners) {
      spent += runner.run(turn_length);
    }
    if (spent > launch.budget) {
      throw Fault("hang", fmt::format("a block is still running after {} instructions", spent),
                  cudaErrorLaunchTimeout);
    }
    if (spent == before) {
      // Every warp has finished or is at a barrier.
      reduce_at_barrier(runners, warps_);
      block_.races->barrier();
      for (WarpRunner& runner : runners) {
        if (!runner.has_finished()) {
          runner.leave_barrier();
        }
      }
    }
  }
}

}  // namespace gpusim
