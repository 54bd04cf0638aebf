// The banner and the size line of a Matrix Market file.
#pragma once

#include "io/entry_list.hpp"
#include "io/line_reader.hpp"

namespace thalweg::detail {

struct MarketHeader {
  bool coordinate = false;
  /// A `vector` object has one dimension, and one index an entry.
  bool vector = false;
  bool pattern = false;
  Shape shape;
  /// Declared by a coordinate file, and implied by an array's shape.
  Index entries = 0;
  Index size_line = 0;
};

MarketHeader read_market_header(LineReader& lines);

/// Whether a line, or the rest of one, is neither blank nor a comment.
bool holds_market_data(std::string_view text);

}  // namespace thalweg::detail
