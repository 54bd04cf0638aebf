// Data with named columns. docs/files.md describes the files.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

#include "thalweg/matrix.hpp"

namespace thalweg {

struct Column {
  std::string name;
  std::vector<double> values;
  /// Says where the column first fails to be a finite number; empty if it never does. Such a
  /// column is refused only if it is used.
  std::string defect{};
  /// What a comment, or another line of the header, calls it. It can be chosen by that too.
  std::string alias{};
};

struct Table {
  std::vector<Column> columns;
  /// What the reader left out or took for granted, such as a title, for the user to see.
  std::vector<std::string> notes{};

  /// Letter case matters only where it tells two columns apart. Throws InvalidInput, naming the
  /// column, if there is none of this name or it has a defect.
  const std::vector<double>& numbers(std::string_view name) const;
};

/// Reads CSV and the like. Throws InvalidInput, naming the line, for a broken file.
Table read_table(const std::filesystem::path& path);

/// A table whose rows are in groups, as for FitBatch.
struct Groups {
  /// Each group's rows are consecutive, in the order that they had. A cell that is a NaN or an
  /// infinity is no defect here, since it concerns its own group alone.
  Table table;
  /// The text that each group has in the column, in order of first appearance.
  std::vector<std::string> labels;
  std::vector<Index> offsets;
};

/// Throws as read_table() does, and if there is no such column, or one of its cells is empty.
Groups read_groups(const std::filesystem::path& path, std::string_view column);

/// The A and b of a linear regression.
struct Samples {
  Matrix<double> features;
  std::vector<double> targets;
  /// Of the features.
  std::vector<std::string> names{};
  std::vector<double> weights{};
  /// As for a table.
  std::vector<std::string> notes{};
};

/// The columns of a table that a regression uses.
struct ColumnChoice {
  /// Empty means the last.
  std::string target{};
  /// Empty means all but the other two.
  std::vector<std::string> features{};
  std::string weights{};
};

/// Reads a table, which gives dense features, or a LIBSVM file or other matrix with one
/// right-hand side, which has no names to choose from.
Samples read_samples(const std::filesystem::path& path, const ColumnChoice& choice = {});

}  // namespace thalweg
