// Sharing work among threads. Results never depend on how it is shared.
#pragma once

#include <memory>

#include "base/range.hpp"

namespace thalweg::detail::cpu {

/// Part `part` of `size` items split evenly into `parts`.
inline Range share(Index size, int part, int parts) {
  return {size * part / parts, size * (part + 1) / parts};
}

/// How many threads pay for themselves on `work` items. `limit` 0 means OpenMP's setting.
int useful_threads(Index work, int limit);

/// For a small job beside a larger one: OpenMP ends and restarts threads when a team changes size.
int team_or_one(Index work, int team);

void run_parts(int parts, void (*call)(const void* body, int part), const void* body);

/// Calls body(part) for each part, a thread each. A single part runs with no OpenMP call at all.
/// If some throw, the exception of the lowest part is passed on.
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

}  // namespace thalweg::detail::cpu
