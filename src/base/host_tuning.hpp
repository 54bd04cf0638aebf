// The tuning constants of host threads and host memory.
#pragma once

#include "thalweg/views.hpp"

namespace thalweg::detail::cpu::tuning {

inline constexpr int cache_line = 64;

/// The number of stored entries and vector items that a thread needs before it is worth waking.
inline constexpr Index work_per_thread = 50000;

/// Uneven work is cut into this many chunks for each thread, which then waits for at most one.
inline constexpr Index chunks_per_thread = 32;

}  // namespace thalweg::detail::cpu::tuning
