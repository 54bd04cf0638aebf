// The memory bandwidth of all cores together.
#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <memory>

#include "contest.hpp"

namespace race {

void report_bandwidth() {
  if (is_root()) {
    // 400 MB an array, beyond any cache. Each thread first touches the part that it will use.
    constexpr Index size = 50'000'000;
    const auto storage = std::make_unique_for_overwrite<double[]>(3 * size);
    double* const a = storage.get();
    double* const b = a + size;
    double* const c = b + size;
#pragma omp parallel for schedule(static)
    for (Index i = 0; i < size; ++i) {
      a[i] = b[i] = c[i] = 1;
    }

    double best = std::numeric_limits<double>::infinity();
    for (int round = 0; round < 5; ++round) {
      best = std::min(best, seconds_of([&] {
#pragma omp parallel for simd schedule(static)
                        for (Index i = 0; i < size; ++i) {
                          a[i] += b[i] * c[i];
                        }
                      }));
    }
    fmt::print("Memory bandwidth: {:.1f} GB/s (a += b c: three arrays read, one written back)\n",
               4.0 * sizeof(double) * size / best / 1e9);
  }
  sleep_until_all_arrive();
}

}  // namespace race
