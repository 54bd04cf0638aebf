// The Matrix Market exchange format, for real, integer and pattern data.
#pragma once

#include <cstdint>
#include <functional>
#include <span>

#include "base/output_file.hpp"
#include "io/entry_list.hpp"

namespace thalweg::detail {

/// Whether a text begins with the Matrix Market banner, or with an attempt at it.
bool is_matrix_market(std::string_view text);

/// Returns a Csr for a coordinate file, and a Dense for an array. If `reading` has a share, the
/// result is always a Coo.
Matrix<double> read_matrix_market(LineReader& lines, const Reading& reading);

/// Writes a valid sparse or dense host matrix.
void write_matrix_market(OutputFile& file, const Matrix<double>& matrix);

/// Returns the banner and the size line of an array.
std::string market_array_header(Index rows, Index columns, bool is_symmetric);

// The rest of this file serves read_matrix_market().

/// What the banner and the size line declare.
struct MarketHeader {
  bool coordinate = false;
  /// A `vector` object has one dimension, and one index an entry.
  bool vector = false;
  bool pattern = false;
  Shape shape;
  /// The number of entries, which a coordinate file declares and an array's shape implies.
  Index entries = 0;
  Index size_line = 0;
};

/// Whether a line, or the rest of one, is neither blank nor a comment.
bool holds_market_data(std::string_view text);

/// Indices count from 0, and are not set for an array.
struct MarketEntry {
  std::int32_t row;
  std::int32_t column;
  double value;
};

/// Whether each rank parses only the lines that begin in its range of the file's bytes.
inline bool is_split(const LineReader& lines, const Reading& reading) {
  return reading.comm != nullptr && lines.can_split();
}

/// Parses the entries in parallel, and passes them to `take` in the file's order, some at a time.
/// Fails unless there are as many as the header declares. If the reading is split, this is
/// collective, and `take` gets only this rank's entries.
void read_market_entries(LineReader& lines, const MarketHeader& header, const Reading& reading,
                         const std::function<void(std::span<const MarketEntry>)>& take);

}  // namespace thalweg::detail
