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

/// Reads the same matrix collectively, and returns the Coo that Reading describes.
FileContents read_table_over_ranks(LineReader& lines, const Reading& reading);

// The rest of this file serves read_table_over_ranks().

struct RowSelection {
  /// This is called once the first rows, which tell the layout, have been read. It may move the
  /// LineReader on.
  std::function<void()> after_head{};
  /// Whether a row's numbers are kept. The others are only checked.
  std::function<bool(Index row)> keeps{};
};

struct SelectedRows {
  /// No column has a defect.
  Table table;
  /// The number of rows that were read, whether or not they were kept.
  Index rows = 0;
  /// A point or a comma, or 0 if no number has either.
  char decimal_mark = 0;
};

/// Reads a table as read_table_as_matrix() does, but keeps only some of its rows.
SelectedRows read_selected_rows(LineReader& lines, const RowSelection& selection);

}  // namespace thalweg::detail
