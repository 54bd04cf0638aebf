#include "probes.hpp"

namespace probes {
namespace {

template <class T>
__global__ void reals(const T* in, T* out) {
  real_functions(in[2 * threadIdx.x], in[2 * threadIdx.x + 1], out + threadIdx.x * real_results);
}

__global__ void integers(const std::int64_t* in, std::int64_t* out) {
  integer_functions(in[2 * threadIdx.x], in[2 * threadIdx.x + 1],
                    out + threadIdx.x * integer_results);
}

__global__ void warp_operations(int* out) {
  constexpr unsigned all = 0xffffffff;
  const int own = static_cast<int>(threadIdx.x * threadIdx.x);
  out += threadIdx.x * warp_results;
  out[0] = __shfl_up_sync(all, own, 1);
  out[1] = __shfl_down_sync(all, own, 2);
  out[2] = __shfl_xor_sync(all, own, 5);
  out[3] = __shfl_sync(all, own, 3, 8);
  out[4] = static_cast<int>(__ballot_sync(all, own % 2));
  out[5] = own;
  for (int distance = 16; distance > 0; distance /= 2) {
    out[5] += __shfl_xor_sync(all, out[5], distance);
  }
  out[6] = __popc(own);
  out[7] = __syncthreads_count(static_cast<int>(own < 50));
}

__global__ void rounding(const double* in, double* out) {
  out[0] = __ddiv_rn(in[0], in[1]);
  out[1] = __ddiv_rz(in[0], in[1]);
  out[2] = __ddiv_rd(in[0], in[1]);
  out[3] = __ddiv_ru(in[0], in[1]);
  out[4] = __dadd_rn(in[0], in[2]);
  out[5] = __dadd_rz(in[0], in[2]);
  out[6] = __dadd_rd(in[0], in[2]);
  out[7] = __dadd_ru(in[0], in[2]);
}

__global__ void strided_copy(int stride, const double* in, double* out) {
  out[threadIdx.x] = in[threadIdx.x * stride];
}

}  // namespace

void launch_functions(int pairs, const float* in, float* out) { reals<<<1, pairs>>>(in, out); }
void launch_functions(int pairs, const double* in, double* out) { reals<<<1, pairs>>>(in, out); }

void launch_functions(int pairs, const std::int64_t* in, std::int64_t* out) {
  integers<<<1, pairs>>>(in, out);
}

void launch_warp_operations(int* out) { warp_operations<<<1, 32>>>(out); }
void launch_rounding(const double* in, double* out) { rounding<<<1, 1>>>(in, out); }

void launch_strided_copy(int count, int stride, const double* in, double* out) {
  strided_copy<<<1, count / stride>>>(stride, in, out);
}

}  // namespace probes
