// Data with named columns. docs/files.md describes the files.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "thalweg/matrix.hpp"

namespace thalweg {

/// One named column of a Table.
struct Column {
  std::string name;
  std::vector<double> values;
  /// A message that locates the first cell that is not a finite number, or empty if there is none.
  /// A column with such a defect is refused only if it is used.
  std::string defect{};
  /// A second name, taken from a comment or another header line. The column can be selected by
  /// either name.
  std::string alias{};
};

/// Named columns of numbers.
struct Table {
  std::vector<Column> columns;
  /// Messages for the user about what the reader skipped or assumed, such as a title line.
  std::vector<std::string> notes{};

  /// Returns the values of the column called `name`. Letter case matters only if it distinguishes
  /// two columns. Throws InvalidInput, naming the column, if it does not exist or has a defect.
  const std::vector<double>& numbers(std::string_view name) const;
};

/// Reads a CSV file or a similar text table. Throws InvalidInput, naming the line, if the file is
/// malformed.
Table read_table(const std::filesystem::path& path);

/// A table whose rows are sorted into groups, as FitBatch needs them.
struct Groups {
  /// The rows of each group are consecutive, and keep their order from the file. A cell that is NaN
  /// or infinite does not count as a defect here, because it affects only its own group.
  Table table;
  /// The text of each group in the grouping column, in order of first appearance.
  std::vector<std::string> labels;
  /// Group k has the rows from offsets[k] up to, but not including, offsets[k + 1].
  std::vector<Index> offsets;
};

/// Reads a table, and groups its rows by the text in `column`. Throws InvalidInput where
/// read_table() does, and also if that column does not exist or has an empty cell.
Groups read_groups(const std::filesystem::path& path, std::string_view column);

/// The data of a linear regression: `features` is A, and `targets` is b.
struct Samples {
  Matrix<double> features;
  std::vector<double> targets;
  /// The names of the columns of `features`.
  std::vector<std::string> names{};
  std::vector<double> weights{};
  /// The reader's messages, as in Table::notes.
  std::vector<std::string> notes{};
};

/// The columns of a table that a regression uses.
struct ColumnChoice {
  /// The column that holds b. If this is empty, the last column is used.
  std::string target{};
  /// The columns of A. If this is empty, all columns but the target and the weights are used.
  std::vector<std::string> features{};
  /// The column that holds the weights of the rows, if there is one.
  std::string weights{};
};

/// Reads the data of a regression. A table gives dense features. The file may also be in LIBSVM
/// format, or hold any other matrix with one right-hand side; its columns then have no names, and
/// `choice` must be empty.
Samples read_samples(const std::filesystem::path& path, const ColumnChoice& choice = {});

}  // namespace thalweg
