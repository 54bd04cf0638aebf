// What keeps a broken or hostile file from exhausting the machine. docs/files.md states them.
#pragma once

#include <cstddef>

#include "thalweg/views.hpp"

namespace thalweg::detail::limits {

inline constexpr std::size_t line_bytes = std::size_t{32} << 20U;
inline constexpr std::size_t table_columns = std::size_t{1} << 20U;

/// Returns the largest dimension that a file with this many entries may declare. Rows and columns
/// cost memory even when they are empty.
constexpr Index dimension_for(Index entries) { return (Index{1} << 22U) + 16 * entries; }

/// Returns the most that compressed data may inflate to. Our own gzip files, which are written at
/// level 1, stay below this ratio even if they hold only zeros.
constexpr Index inflated_bytes_for(Index packed_bytes) {
  return (Index{128} << 20U) + 250 * packed_bytes;
}

}  // namespace thalweg::detail::limits
