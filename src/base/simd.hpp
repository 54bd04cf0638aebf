// Compiles a loop for each instruction set, and picks one at run time.
//
// The loops spell out their lanes and the library is built without contraction into fused
// multiply-adds, so every instruction set gives the same bits.
#pragma once

#include <cstddef>

namespace thalweg::detail::cpu {

enum class SimdLevel { baseline, avx2, avx512 };

/// Returns the best level that this processor has, unless the environment variable THALWEG_SIMD
/// names a lower one.
SimdLevel simd_level();

// Declares that the iterations of the next loop are independent of each other.
#ifdef __CUDACC__
#define THALWEG_INDEPENDENT
#elif defined(__clang__)
#define THALWEG_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
// Unrolled first, a short loop would lose the promise before it reached the vectoriser.
#define THALWEG_INDEPENDENT _Pragma("GCC ivdep") _Pragma("GCC unroll 1")
#endif

template <class Kernel>
[[gnu::flatten, gnu::noinline]] void run_baseline(const Kernel& kernel) {
  kernel();
}

#ifdef __x86_64__
template <class Kernel>
[[gnu::target("avx2,fma,bmi2"), gnu::flatten]] void run_avx2(const Kernel& kernel) {
  kernel();
}

template <class Kernel>
[[gnu::target("avx512f,avx512vl,avx512dq,avx512bw,fma,bmi2"), gnu::flatten]] void run_avx512(
    const Kernel& kernel) {
  kernel();
}
#endif

/// Calls kernel(), inlined whole into a function for the chosen instruction set.
template <class Kernel>
void run_simd(const Kernel& kernel) {
#ifdef __x86_64__
  switch (simd_level()) {
    case SimdLevel::avx512:
      run_avx512(kernel);
      return;
    case SimdLevel::avx2:
      run_avx2(kernel);
      return;
    case SimdLevel::baseline:
      break;
  }
#endif
  run_baseline(kernel);
}

/// Calls kernel() as run_simd() does, but compiles it for AVX2 at most, at a third of the cost in
/// compile time. It is for large kernels whose lanes are Packs.
template <class Kernel>
void run_packed(const Kernel& kernel) {
#ifdef __x86_64__
  if (simd_level() != SimdLevel::baseline) {
    run_avx2(kernel);
    return;
  }
#endif
  kernel();
}

/// Calls kernel(), compiled for AVX-512 on x86-64. The caller must have checked simd_level().
template <class Kernel>
void run_widest(const Kernel& kernel) {
#ifdef __x86_64__
  run_avx512(kernel);
#else
  kernel();
#endif
}

/// `Count` numbers that stay in registers, where the compiler would keep a short array in memory.
template <class T, int Count = 32 / sizeof(T)>
struct Pack {
  static constexpr int count = Count;
  using Items [[gnu::vector_size(Count * sizeof(T)), gnu::aligned(sizeof(T)), gnu::may_alias]] = T;

  static const Items& at(const T* first) { return *reinterpret_cast<const Items*>(first); }
  static Items& at(T* first) { return *reinterpret_cast<Items*>(first); }
};

/// Adds up `Lanes` running sums pairwise, overwriting them.
template <int Lanes, class T>
T fold_lanes(T* lanes) {
  if constexpr (Lanes == 1) {
    return lanes[0];
  } else {
    for (int lane = 0; lane < Lanes / 2; ++lane) {
      lanes[lane] += lanes[lane + Lanes / 2];
    }
    return fold_lanes<Lanes / 2>(lanes);
  }
}

/// Prefetches the cache line `bytes` past `address` into the second-level cache. The address need
/// not be valid.
inline void prefetch(const void* address, std::size_t bytes) {
  __builtin_prefetch(static_cast<const char*>(address) + bytes, 0, 2);
}

/// Prefetches the cache line `bytes` past `address` into the first-level cache.
inline void prefetch_near(const void* address, std::size_t bytes) {
  __builtin_prefetch(static_cast<const char*>(address) + bytes, 0, 3);
}

/// Hides how a pointer was computed, which the compiler would otherwise repeat at every use.
template <class T>
T* opaque(T* pointer) {
  asm("" : "+r"(pointer));
  return pointer;
}

/// Keeps an integer that has been loaded in a register, so that the compiler cannot load it later.
template <class Integer>
Integer in_register(Integer value) {
  asm volatile("" : "+r"(value));
  return value;
}

}  // namespace thalweg::detail::cpu
