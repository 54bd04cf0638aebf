#include "base/threads.hpp"

#include <omp.h>

#include <algorithm>
#include <exception>

#include "base/contention_guard.hpp"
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
  // A loop, because inside the caller's own parallel region the team may be smaller than asked.
#pragma omp parallel for num_threads(parts) schedule(static, 1)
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
  if (failure) {
    std::rethrow_exception(failure);
  }
  guard.record(start, omp_get_wtime(), parts * first_part_seconds);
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
