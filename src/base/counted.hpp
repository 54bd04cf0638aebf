// Counts in messages.
#pragma once

#include <fmt/core.h>

#include <string>
#include <string_view>

#include "thalweg/views.hpp"

namespace thalweg::detail {

/// Returns such text as "1 row" or "2 rows".
inline std::string counted(Index count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

}  // namespace thalweg::detail
