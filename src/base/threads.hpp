// Parallel loops on a team of OpenMP threads. Results never depend on how the work is shared.
#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "base/range.hpp"

namespace thalweg::detail::cpu {

/// Returns part `part` of `size` items that are split evenly into `parts`.
inline Range share(Index size, int part, int parts) {
  return {size * part / parts, size * (part + 1) / parts};
}

/// Returns how many threads pay for themselves on `work` items, up to `limit`. A limit of 0 stands
/// for OpenMP's own.
int useful_threads(Index work, int limit);

/// Returns `team`, or 1 if `work` is too small for it. Sizes in between are avoided, since OpenMP
/// ends and restarts threads when a team changes size.
int team_or_one(Index work, int team);

void run_parts(int parts, void (*call)(const void* body, int part), const void* body);

/// Calls body(part) for each part, in parallel. The parts may also run one after another, and so
/// must not wait for each other. A single part runs with no OpenMP call at all. If some parts
/// throw, the exception of the lowest is passed on.
template <class Body>
void for_each_part(int parts, const Body& body) {
  if (parts == 1) {
    body(0);
    return;
  }
  run_parts(
      parts, [](const void* erased, int part) { (*static_cast<const Body*>(erased))(part); },
      std::addressof(body));
}

/// Calls body(range) on even shares of [0, size).
template <class Body>
void for_each_share(Index size, int parts, const Body& body) {
  for_each_part(parts, [&](int part) { body(share(size, part, parts)); });
}

/// Calls body(i) for each i < size, with the indices shared evenly among `parts` threads.
template <class Body>
void for_each_index(Index size, int parts, const Body& body) {
  for_each_share(size, parts, [&](Range own) {
    for (Index i = own.first; i < own.end; ++i) {
      body(i);
    }
  });
}

/// Hands out [0, size) in chunks, for work whose cost is uneven. Each part works through an even
/// share of its own, which keeps its data together, and then helps with those of the others.
class ChunkQueue {
public:
  ChunkQueue(Index size, int parts);

  /// Returns a part's next chunk, which is empty once none is left.
  Range next(int part);

  /// Calls body(chunk) for as long as there are any.
  template <class Body>
  void drain(int part, const Body& body) {
    for (Range chunk = next(part); chunk.size() > 0; chunk = next(part)) {
      body(chunk);
    }
  }

private:
  struct Share {
    std::atomic<Index> next;
    Index end;
  };

  std::vector<Share> shares_;
  Index chunk_size_;
};

/// Calls body(range) on the chunks of such a queue, with `parts` threads.
template <class Body>
void for_each_chunk(Index size, int parts, const Body& body) {
  ChunkQueue queue(size, parts);
  for_each_part(parts, [&](int part) { queue.drain(part, body); });
}

}  // namespace thalweg::detail::cpu
