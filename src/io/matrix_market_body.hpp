// The lines of entries in a Matrix Market file.
#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "io/matrix_market_header.hpp"

namespace thalweg::detail {

/// Indices count from 0, and are not set for an array.
struct MarketEntry {
  std::int32_t row;
  std::int32_t column;
  double value;
};

/// Parses on all threads, and passes the entries on in the file's order, some at a time. Fails
/// unless they are as many as the header declares.
void read_market_entries(LineReader& lines, const MarketHeader& header,
                         const std::function<void(std::span<const MarketEntry>)>& take);

}  // namespace thalweg::detail
