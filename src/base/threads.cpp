#include "base/threads.hpp"

#include <omp.h>

#include <algorithm>
#include <exception>
#include <optional>

#include "base/contention_guard.hpp"
#include "base/core_claims.hpp"
#include "base/host_tuning.hpp"

namespace thalweg::detail::cpu {

int useful_threads(Index work, int limit) {
  const int available = limit > 0 ? limit : omp_get_max_threads();
  return static_cast<int>(std::clamp<Index>(work / tuning::work_per_thread, 1, available));
}

int team_or_one(Index work, int team) { return 2 * work >= tuning::work_per_thread ? team : 1; }

void run_parts(int parts, void (*call)(const void* body, int part), const void* body) {
  thread_local ContentionGuard guard;
  const double start = omp_get_wtime();
  if (guard.is_resting(start)) {
    for (int part = 0; part < parts; ++part) {
      call(body, part);
    }
    return;
  }

  std::exception_ptr failure;
  int failed_part = parts;
  double first_part_seconds = 0;
  // OpenMP's threads go to sleep some time after this.
  constexpr double long_pause = 1e-3;
  thread_local double last_end = 0;
  std::optional<CoreClaims> claims;
  if (start - last_end > long_pause) {
    claims.emplace();
  }
#pragma omp parallel num_threads(parts)
  {
    if (claims) {
      claims->settle(omp_get_thread_num(), omp_get_num_threads());
    }
    // A loop, because inside the caller's own parallel region the team may be smaller than asked.
#pragma omp for schedule(static, 1) nowait
    for (int part = 0; part < parts; ++part) {
      try {
        const double began = part == 0 ? omp_get_wtime() : 0;
        call(body, part);
        if (part == 0) {
          first_part_seconds = omp_get_wtime() - began;
        }
      } catch (...) {
#pragma omp critical(thalweg_failure)
        if (part < failed_part) {
          failed_part = part;
          failure = std::current_exception();
        }
      }
    }
  }
  if (failure) {
    std::rethrow_exception(failure);
  }
  last_end = omp_get_wtime();
  guard.record(start, last_end, parts * first_part_seconds);
}

ChunkQueue::ChunkQueue(Index size, int parts)
    : shares_(parts),
      chunk_size_(parts > 1 ? 1 + size / (parts * tuning::chunks_per_thread) : size) {
  for (int part = 0; part < parts; ++part) {
    const Range own = share(size, part, parts);
    shares_[part].next = own.first;
    shares_[part].end = own.end;
  }
}

Range ChunkQueue::next(int part) {
  for (std::size_t k = 0; k < shares_.size(); ++k) {
    Share& share = shares_[(part + k) % shares_.size()];
    if (share.next < share.end) {
      if (const Index first = share.next.fetch_add(chunk_size_); first < share.end) {
        return {first, std::min(first + chunk_size_, share.end)};
      }
    }
  }
  return {};
}

}  // namespace thalweg::detail::cpu
