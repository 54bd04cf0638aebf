// The banner and the size line of a Matrix Market file.
#pragma once

#include "io/line_reader.hpp"

namespace thalweg::detail {

struct MarketHeader {
  enum class Symmetry { general, symmetric, skew };

  bool coordinate = false;
  /// A `vector` object has one dimension, and one index an entry.
  bool vector = false;
  bool pattern = false;
  Symmetry symmetry = Symmetry::general;
  Index rows = 0;
  Index columns = 0;
  /// Declared by a coordinate file, and implied by an array's shape.
  Index entries = 0;
  Index size_line = 0;
};

MarketHeader read_market_header(LineReader& lines);

/// The next line that is neither blank nor a comment.
std::optional<std::string_view> next_data_line(LineReader& lines);

/// Fails if `rest` holds another word; `after` says what should have been last.
void expect_line_end(const LineReader& lines, std::string_view rest, std::string_view after);

}  // namespace thalweg::detail
