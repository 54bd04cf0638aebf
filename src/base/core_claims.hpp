// Keeps the threads of a team that has just been woken off each other's cores.
#pragma once

#include <sched.h>

#include <atomic>
#include <mutex>

namespace thalweg::detail::cpu {

/// The threads of a BLAS spin for about a tenth of a second after each call. No core then looks
/// idle, and Linux wakes an OpenMP thread on the core of the one that woke it. The two take turns
/// there by whole time slices, although the spinning threads would give way at once. So each thread
/// of such a team claims its core, and one that finds it taken moves to another.
class CoreClaims {
public:
  /// The team's first thread makes it, and so has the first claim.
  CoreClaims() { claim(sched_getcpu()); }

  /// Each thread of the team calls this first. The affinity of one that moves is restored at once.
  void settle(int thread, int team) {
    if (thread == 0) {
      // This lets a thread run that waits for this core. One elsewhere takes a moment to wake.
      constexpr int most_turns = 200;
      for (int turn = 0; turn < most_turns && arrived_ < team - 1; ++turn) {
        sched_yield();
      }
      return;
    }
    cpu_set_t taken{};
    const bool is_taken = !claim(sched_getcpu(), &taken);
    ++arrived_;
    cpu_set_t allowed{};
    if (is_taken && sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
      cpu_set_t free{};
      CPU_AND(&taken, &taken, &allowed);
      CPU_XOR(&free, &allowed, &taken);
      if (CPU_COUNT(&free) > 0 && sched_setaffinity(0, sizeof free, &free) == 0) {
        sched_setaffinity(0, sizeof allowed, &allowed);
        claim(sched_getcpu());
      }
    }
  }

private:
  /// Returns whether the core was free, and gives all that are taken.
  bool claim(int core, cpu_set_t* taken = nullptr) {
    const std::lock_guard lock(guard_);
    const bool is_free = core < 0 || !CPU_ISSET(core, &taken_);
    if (core >= 0) {
      CPU_SET(core, &taken_);
    }
    if (taken != nullptr) {
      *taken = taken_;
    }
    return is_free;
  }

  std::mutex guard_;
  cpu_set_t taken_{};
  std::atomic<int> arrived_ = 0;
};

}  // namespace thalweg::detail::cpu
