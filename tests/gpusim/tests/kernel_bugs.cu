// Bugs inside kernels. Each kernel gets 64 zeroed ints.
#include "seeded.hpp"

namespace seeded {
namespace {

constexpr unsigned whole_warp = 0xffffffff;

__global__ void write_past_end(int* data, bool bug) { data[threadIdx.x + (bug ? 1 : 0)] = 1; }

__global__ void read_before_start(int* data, bool bug) { data[1] = data[bug ? -1 : 0]; }

__global__ void overrun_shared(int* data, bool bug) {
  __shared__ int tile[64];
  tile[threadIdx.x + (bug ? 1 : 0)] = data[threadIdx.x];
  __syncthreads();
  data[threadIdx.x] = tile[63 - threadIdx.x];
}

__global__ void misaligned_pair(int* data, bool bug) {
  *reinterpret_cast<long long*>(data + (bug ? 1 : 2)) = 7;
}

__global__ void use_unset_shared(int* data, bool bug) {
  __shared__ int tile[64];
  if (!bug || threadIdx.x != 5) {
    tile[threadIdx.x] = data[threadIdx.x];
  }
  __syncthreads();
  data[threadIdx.x] = 2 * tile[63 - threadIdx.x];
}

__global__ void swap_between_warps(int* data, bool bug) {
  __shared__ int tile[64];
  tile[threadIdx.x] = data[threadIdx.x];
  if (bug) {
    __syncwarp();
  } else {
    __syncthreads();
  }
  data[threadIdx.x] = tile[threadIdx.x % 32];
}

__global__ void swap_within_warp(int* data, bool bug) {
  __shared__ int tile[32];
  tile[threadIdx.x] = data[threadIdx.x];
  if (!bug) {
    __syncwarp();
  }
  data[threadIdx.x] = tile[threadIdx.x ^ 1];
}

__global__ void overwrite_while_read(int* data, bool bug) {
  __shared__ int tile[64];
  tile[threadIdx.x] = data[threadIdx.x];
  __syncthreads();
  data[threadIdx.x] = tile[63 - threadIdx.x];
  if (!bug) {
    __syncthreads();
  }
  tile[threadIdx.x] = 1;
  __syncthreads();
  data[threadIdx.x] += tile[data[threadIdx.x]];
}

__global__ void count_in_global(int* data, bool bug) {
  if (bug) {
    data[0] += 1;
  } else {
    atomicAdd(data, 1);
  }
}

/// The last of four blocks adds up what the others wrote.
__device__ void sum_over_blocks(int* data, bool fence_before, bool fence_after) {
  data[1 + blockIdx.x] = 1;
  if (fence_before) {
    __threadfence();
  }
  if (atomicAdd(data, 1) == 3) {
    if (fence_after) {
      __threadfence();
    }
    data[9] = data[1] + data[2] + data[3] + data[4];
  }
}

__global__ void publish_unfenced(int* data, bool bug) { sum_over_blocks(data, !bug, true); }
__global__ void consume_unfenced(int* data, bool bug) { sum_over_blocks(data, true, !bug); }

__global__ void leave_self_out_of_mask(int* data, bool bug) {
  data[threadIdx.x] = __shfl_sync(bug ? 0xffff : whole_warp, data[threadIdx.x], 0);
}

__global__ void name_absent_lanes(int* data, bool bug) {
  if (threadIdx.x < 16) {
    data[threadIdx.x] = __shfl_sync(bug ? whole_warp : 0xffff, data[threadIdx.x], 0);
  }
  __syncthreads();
}

__global__ void read_absent_lane(int* data, bool bug) {
  if (threadIdx.x < 16) {
    data[threadIdx.x] = __shfl_sync(0xffff, data[threadIdx.x], bug ? 20 : 4);
  }
}

__global__ void diverge_at_barrier(int* data, bool bug) {
  if (bug && threadIdx.x < 16) {
    data[threadIdx.x] = __syncthreads_count(data[threadIdx.x]);
  } else {
    __syncthreads();
  }
}

__global__ void spin_for_ever(int* data, bool bug) {
  while (atomicAdd(data, bug ? 0 : 1) < 10) {
  }
}

__global__ void trap_if(int* /*data*/, bool bug) {
  if (bug) {
    __trap();
  }
}

__global__ void read_cycle_counter(int* data, bool /*bug*/) { data[0] = static_cast<int>(clock()); }

template <void (*Kernel)(int*, bool), int Blocks, int Threads>
void launch(bool bug) {
  const Ints data(64);
  Kernel<<<Blocks, Threads>>>(data, bug);
}

void use_unknown_instruction(bool bug) {
  bug ? launch<read_cycle_counter, 1, 1>(bug) : launch<trap_if, 1, 1>(bug);
}

}  // namespace

Programs kernel_bugs() {
  return {{"write_past_end", launch<write_past_end, 1, 64>},
          {"read_before_start", launch<read_before_start, 1, 1>},
          {"overrun_shared", launch<overrun_shared, 1, 64>},
          {"misaligned_pair", launch<misaligned_pair, 1, 1>},
          {"use_unset_shared", launch<use_unset_shared, 1, 64>},
          {"swap_between_warps", launch<swap_between_warps, 1, 64>},
          {"swap_within_warp", launch<swap_within_warp, 1, 32>},
          {"overwrite_while_read", launch<overwrite_while_read, 1, 64>},
          {"count_in_global", launch<count_in_global, 1, 64>},
          {"count_across_blocks", launch<count_in_global, 2, 1>},
          {"publish_unfenced", launch<publish_unfenced, 4, 1>},
          {"consume_unfenced", launch<consume_unfenced, 4, 1>},
          {"leave_self_out_of_mask", launch<leave_self_out_of_mask, 1, 32>},
          {"name_absent_lanes", launch<name_absent_lanes, 1, 32>},
          {"read_absent_lane", launch<read_absent_lane, 1, 32>},
          {"diverge_at_barrier", launch<diverge_at_barrier, 1, 32>},
          {"spin_for_ever", launch<spin_for_ever, 1, 1>},
          {"trap_if", launch<trap_if, 1, 1>},
          {"use_unknown_instruction", use_unknown_instruction}};
}

}  // namespace seeded
