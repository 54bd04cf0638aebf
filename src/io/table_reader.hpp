// Tables of text, and the LIBSVM format.
#pragma once

#include <functional>
#include <string>

#include "io/line_reader.hpp"
#include "thalweg/table.hpp"

namespace thalweg::detail {

/// The next line that is neither blank nor a comment, which starts with #.
std::optional<std::string_view> next_filled_line(LineReader& lines);

/// Each reads the rest of a file, whose first such line has been taken already.
Table read_table_from(LineReader& lines, const std::string& first_line);
/// The same, with the text of one column's cells.
Table read_labelled_table_from(LineReader& lines, const std::string& first_line,
                               std::string_view column,
                               const std::function<void(const std::string& label)>& take_label);
Samples read_libsvm_from(LineReader& lines, const std::string& first_line);

/// Throws InvalidInput, listing the columns, if there is none of this name.
std::size_t find_column(const Table& table, std::string_view name);

/// Whether a line is a number, and then INDEX:VALUE pairs or nothing.
bool could_be_libsvm(std::string_view line);

}  // namespace thalweg::detail
