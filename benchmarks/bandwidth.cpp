// The memory bandwidth of all cores together, and the share of it that a step reaches.
#include <fmt/core.h>

#include <memory>

#include "contest.hpp"
#include "cpu/hybrid_layout.hpp"

namespace race {
namespace {

/// 400 MB an array, beyond any cache.
constexpr Index stream_size = 50'000'000;
constexpr double stream_bytes = 4.0 * sizeof(double) * stream_size;

Contender stream() {
  if (!is_root()) {
    return {};
  }
  const std::shared_ptr storage = std::make_unique_for_overwrite<double[]>(3 * stream_size);
  double* const a = storage.get();
  double* const b = a + stream_size;
  double* const c = b + stream_size;
  // Each thread first touches the part that it will use.
#pragma omp parallel for schedule(static)
  for (Index i = 0; i < stream_size; ++i) {
    a[i] = b[i] = c[i] = 1;
  }
  return {.name = "a += b c", .solve = [storage, a, b, c] {
#pragma omp parallel for simd schedule(static)
            for (Index i = 0; i < stream_size; ++i) {
              a[i] += b[i] * c[i];
            }
          }};
}

/// The least that a step must move: the stored matrix, and each of its vectors in and out.
double bytes_of_a_step(const Problem& problem) {
  const auto layout =
      thalweg::detail::cpu::analyse_hybrid(thalweg::detail::DiagonalBlock(view_of(problem)), 1);
  const Index vectors = 1 + 2 * (problem.is_steepest ? 3 : 4);
  return static_cast<double>(8 * (layout.size.values + vectors * problem.rows) +
                             4 * layout.size.wide + 2 * layout.size.narrow +
                             12 * layout.outliers.size());
}

}  // namespace

void report_bandwidth() {
  const double seconds = median_seconds({stream()}, 1)[0];
  if (is_root()) {
    fmt::print("Memory bandwidth: {:.1f} GB/s (a += b c: three arrays read, one written back)\n",
               stream_bytes / seconds / 1e9);
  }
}

void report_streaming(const Problem& problem) {
  const auto solver_for = [&](Index steps) {
    return thalweg_contender(view_of(problem), problem.b, steps, problem.is_steepest);
  };
  const std::vector<double> seconds =
      median_seconds({stream(), solver_for(1), solver_for(1 + problem.steps)}, 1);
  if (is_root()) {
    const double step = (seconds[2] - seconds[1]) / static_cast<double>(problem.steps);
    const double bytes = bytes_of_a_step(problem);
    fmt::print("  A further step takes {:.2f} ms for {:.0f} MB: {:.0f}% of {:.1f} GB/s\n",
               1e3 * step, bytes / 1e6, 100 * bytes / step * seconds[0] / stream_bytes,
               stream_bytes / seconds[0] / 1e9);
  }
}

}  // namespace race
