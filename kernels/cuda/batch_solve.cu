// Batched CG, Cholesky and QR on the GPU. A warp solves each member from start to finish, in one
// launch for each chunk of the batch.
#include "common/batched_cg.hpp"
#include "common/batched_factorization.hpp"
#include "cuda/batches.hpp"
#include "cuda/pipeline.hpp"
#include "cuda/placement.hpp"
#include "cuda/reductions.cuh"

namespace thalweg::detail::cuda {
namespace {

/// A warp as a team. Every thread keeps its own copy of the member's scalars, and so all take the
/// same branches.
template <class T>
struct Warp {
  using Scalar = T;
  using Item = T;
  static constexpr int lanes = 1;
  static constexpr int width = 1;
  static constexpr int block = 1;
  static constexpr int tile = 1;

  template <class Number>
  __device__ static Number& item(Number* vector, Index k) {
    return vector[k];
  }
  template <class Number>
  __device__ static Number& scalar(Number* vector, Index i) {
    return vector[i];
  }
  __device__ static T lane(T number, int /*l*/) { return number; }
  __device__ static T fold(T number) { return number; }
  __device__ static T root(T number) { return std::sqrt(number); }
  __device__ static bool is_leader() { return lane_number() == 0; }
  __device__ static T multiply_add(T a, T b, T c) { return std::fma(a, b, c); }
  /// No prefetch is needed, since other warps hide the latency.
  __device__ static void prefetch(const T* /*address*/) {}

  template <class Value>
  __device__ static T gather(const Value& value) {
    return value(0);
  }

  template <class Body>
  __device__ static void each(int count, const Body& body) {
#pragma unroll 1
    for (int i = lane_number(); i < count; i += tuning::warp) {
      body(i);
    }
    __syncwarp();
  }

  template <class Items>
  __device__ static T maximum(int count, const Items& item) {
    T largest = 0;
    each(count, [&](int i) { largest = std::fmax(largest, item(i)); });
    for (int distance = tuning::warp / 2; distance > 0; distance /= 2) {
      largest = std::fmax(largest, __shfl_xor_sync(whole_warp, largest, distance));
    }
    return largest;
  }

  /// Addition commutes, so the exchange leaves the same bits in every thread.
  template <class Terms>
  __device__ static Both<T> sum(int count, const Terms& terms) {
    Both<T> total{};
    each(count, [&](int i) {
      const Both<T> term = terms(i);
      total = {total.first + term.first, total.second + term.second};
    });
    for (int distance = tuning::warp / 2; distance > 0; distance /= 2) {
      total.first += __shfl_xor_sync(whole_warp, total.first, distance);
      total.second += __shfl_xor_sync(whole_warp, total.second, distance);
    }
    return total;
  }
};

/// Without `global_memory`, the warps work in the block's shared memory.
template <template <class, class> class Solver, class T>
__global__ void __launch_bounds__(tuning::block, 1)
    solve_each_member(const __grid_constant__ MemberJob<T> job, T* global_memory) {
  extern __shared__ double shared_memory[];
  const unsigned warp = threadIdx.x / tuning::warp;
  const Index member = Index{blockIdx.x} * (blockDim.x / tuning::warp) + warp;
  if (member < job.count) {
    const MemberLayout layout(job.shape, 1);
    T* const memory = global_memory != nullptr
                          ? global_memory + member * layout.size
                          : reinterpret_cast<T*>(shared_memory) + warp * layout.size;
    Solver<Warp<T>, T>(job, layout, memory).run(member, [](const auto& phase) { phase(); });
  }
}

}  // namespace

template <class T>
void solve_members(const MemberJob<T>& job, MemberMemory memory, BatchShare& share) {
  const MemberShape& shape = job.shape;
  const int device = share.device.index;
  check_placement(job.values, shape.stride, memory.values, device, "the matrices' values");
  check_placement(job.b, shape.rows, memory.b, device, "b");
  check_placement(job.x, shape.columns, memory.x, device, "x");

  const bool uploads_one_b = job.b_stride == 0 && memory.b == Memory::host;
  const Buffer<std::int32_t> pattern = copy_of(shape.pattern, shape.at.end, share.stream);
  const Buffer<T> one_b = copy_of(job.b, uploads_one_b ? shape.rows : 0, share.stream);

  constexpr Index item = sizeof(T);
  const Index member_bytes = MemberLayout(shape, 1).size * item;
  const bool fits_shared = member_bytes <= tuning::shared_bytes;
  const Index most_warps = tuning::block / tuning::warp;
  const Index warps =
      fits_shared ? std::min(most_warps, tuning::shared_bytes / std::max(member_bytes, item))
                  : most_warps;
  const bool has_history = job.history != nullptr;
  const MemberArray arrays[] = {{job.values, nullptr, memory.values, shape.stride * item},
                                {job.b, nullptr, memory.b, job.b_stride * item},
                                {job.x, job.x, memory.x, shape.columns * item},
                                {nullptr, job.outcomes, Memory::host, sizeof(Member)},
                                {job.history_offsets, nullptr, Memory::host,
                                 has_history ? Index{sizeof(Index)} : 0, nullptr, 1},
                                {nullptr, job.history, Memory::host,
                                 has_history ? Index{sizeof(Iteration)} : 0, job.history_offsets},
                                {nullptr, nullptr, Memory::host, fits_shared ? 0 : member_bytes}};

  run_in_chunks(share, arrays,
                [&](Range members, std::span<void* const> parts, cudaStream_t stream) {
                  MemberJob<T> own = job;
                  own.shape.pattern = pattern.data();
                  own.count = members.size();
                  own.values = static_cast<const T*>(parts[0]);
                  own.b = uploads_one_b ? one_b.data() : static_cast<const T*>(parts[1]);
                  own.x = static_cast<T*>(parts[2]);
                  own.outcomes = static_cast<Member*>(parts[3]);
                  own.history_offsets = static_cast<const Index*>(parts[4]);
                  own.history = has_history ? static_cast<Iteration*>(parts[5]) : nullptr;
                  launch(shape.is_factorised ? solve_each_member<BatchedFactorization, T>
                                             : solve_each_member<BatchedCg, T>,
                         {(own.count + warps - 1) / warps, warps * tuning::warp,
                          fits_shared ? warps * member_bytes : 0, stream},
                         own, fits_shared ? nullptr : static_cast<T*>(parts[6]));
                });
}

template void solve_members(const MemberJob<float>&, MemberMemory, BatchShare&);
template void solve_members(const MemberJob<double>&, MemberMemory, BatchShare&);

}  // namespace thalweg::detail::cuda
