// Splits a table's text into records and those into cells, and finds its layout.
#pragma once

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "io/line_reader.hpp"

namespace thalweg::detail {

/// A line, or several that a quoted cell runs across.
struct Record {
  Index line = 0;
  std::string text;
};

/// Reads the next record, skipping blank lines and rows of bare separators. Returns false at the
/// end of the file.
bool read_record(LineReader& lines, Record& record);

/// The separator that stands for any run of blanks.
inline constexpr char blanks = ' ';

using Cells = std::vector<std::string>;

/// Splits a record into cells, without their quotes and the blanks around them. Stops once there
/// are more than `most`.
void split_cells(std::string_view text, char separator, std::size_t most, Cells& cells);

/// Returns the number of cells, not counting empty ones at the end.
std::size_t filled_width(const Cells& cells);

/// Parses a cell as a number, with a point or a comma as its decimal mark.
std::optional<double> number_in(std::string_view cell);

/// Whether a cell could name a column: it is not empty, does not look like a number, and is not a
/// mark for a missing value.
bool is_word(std::string_view cell);

struct TableLayout {
  char separator = ',';
  /// The header and the first row are indices among the records. What is above the header is a
  /// title, and what is between it and the first row gives units.
  std::optional<std::size_t> header;
  std::size_t first_row = 0;
  /// Another line whose cells may name the columns.
  std::optional<std::size_t> second_header;
  std::size_t width = 0;
  bool starts_with_numbers = false;
};

/// Finds a table's separator, header and first row from its first records. There must be at least
/// one, and no comment among them. `separator` is given if the file states it.
TableLayout find_layout(std::span<const Record> records, std::optional<char> separator);

}  // namespace thalweg::detail
