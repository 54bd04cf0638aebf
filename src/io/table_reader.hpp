// Tables of text: CSV, TSV and columns between blanks.
#pragma once

#include <functional>
#include <string>

#include "io/line_reader.hpp"
#include "io/readers.hpp"
#include "thalweg/table.hpp"

namespace thalweg::detail {

/// A column whose cells are wanted as text.
struct LabelColumn {
  std::string_view name;
  std::function<void(const std::string& label)> take;
};

/// Reads a table. If `labels` is given, each cell of that column is also passed to it as text.
Table read_table_from(LineReader& lines, const LabelColumn* labels = nullptr);

/// Reads a table as a dense matrix. Every cell must be a number, which may be a NaN or infinite.
FileContents read_table_as_matrix(LineReader& lines);

}  // namespace thalweg::detail
