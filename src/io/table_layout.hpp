// Finds a table's separator, its header and its first row, from how its first records look.
#pragma once

#include <span>

#include "io/table_cells.hpp"

namespace thalweg::detail {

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
