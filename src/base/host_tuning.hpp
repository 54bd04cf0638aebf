// The tuning constants of host threads and host memory.
#pragma once

#include <cstddef>

#include "thalweg/views.hpp"

namespace thalweg::detail::cpu::tuning {

inline constexpr int cache_line = 64;

/// The number of stored entries and vector items that a thread needs before it is worth waking.
inline constexpr Index work_per_thread = 50000;

/// Arrays from this size up are mapped directly, on huge pages where the system has them.
inline constexpr std::size_t mapped_bytes = std::size_t{2} << 20;
inline constexpr std::size_t mapped_scratch_bytes = std::size_t{1} << 20;

}  // namespace thalweg::detail::cpu::tuning
