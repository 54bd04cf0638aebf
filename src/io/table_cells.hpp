// A table's text as records, and those as cells.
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

/// Passes over blank lines and rows of bare separators. False at the end of the file.
bool read_record(LineReader& lines, Record& record);

/// The separator that stands for any run of blanks.
inline constexpr char blanks = ' ';

using Cells = std::vector<std::string>;

/// Without their quotes and the blanks around them. Stops once there are more than `most`.
void split_cells(std::string_view text, char separator, std::size_t most, Cells& cells);

/// Not counting empty cells at the end.
std::size_t filled_width(const Cells& cells);

/// With either decimal mark.
std::optional<double> number_in(std::string_view cell);

/// Whether it is text of the kind that names a column: not empty, nothing like a number, and no
/// mark for a missing one.
bool is_word(std::string_view cell);

struct TableLayout {
  char separator = ',';
  /// Places among the records. What is above the header is a title, and what is between it and the
  /// first row gives units.
  std::optional<std::size_t> header;
  std::size_t first_row = 0;
  /// Another line whose cells may name the columns.
  std::optional<std::size_t> second_header;
  std::size_t width = 0;
  bool starts_with_numbers = false;
};

/// For at least one record, and none that is a comment. `separator` is given if the file states it.
TableLayout find_layout(std::span<const Record> records, std::optional<char> separator);

}  // namespace thalweg::detail
