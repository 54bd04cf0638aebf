// What every reader of matrices is told, and the readers of the formats that are only read.
#pragma once

#include <optional>

#include "io/line_reader.hpp"
#include "matrix/row_share.hpp"
#include "thalweg/io.hpp"

namespace thalweg::detail {

struct Reading {
  /// If a share of rows is given, a reader may leave out the entries that it does not need.
  std::optional<RowShare> share{};
  /// A dimension that the caller has room for already, however few entries the file holds.
  Index known_dimension = 0;
  /// Whether the file holds one triangle without saying so, so that a share needs its columns too.
  bool is_mirrored = false;
};

/// Whether a text begins with the header of a Harwell-Boeing or Rutherford-Boeing file (Duff,
/// Grimes and Lewis, 1992 and 1997).
bool is_harwell_boeing(std::string_view text);
FileContents read_harwell_boeing(LineReader& lines, const Reading& reading);

/// Whether a text is in the LIBSVM format, where each line is a sample: a label, and then
/// INDEX:VALUE pairs. The first line that holds more than a label or a comment decides.
bool is_libsvm(std::string_view text);
/// The labels become the right-hand side. Indices count from 1, unless a 0 occurs among them.
FileContents read_libsvm(LineReader& lines);

/// Whether a file's first eight bytes are those that PETSc's binary viewer writes.
bool is_petsc_binary(std::string_view start);
/// Reads the first object, a Mat or a Vec. A Vec that follows a Mat, and has as many rows, becomes
/// its right-hand side.
FileContents read_petsc_binary(InputFile& file, const Reading& reading);

}  // namespace thalweg::detail
