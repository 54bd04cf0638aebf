// What every reader of matrices is told, and the readers of the formats that are only read.
#pragma once

#include <optional>

#include "base/comm.hpp"
#include "io/line_reader.hpp"
#include "matrix/row_share.hpp"
#include "thalweg/io.hpp"

namespace thalweg::detail {

/// What the rows of a share are wanted for.
enum class Wanted {
  /// A square matrix, which becomes sparse: the zeros of a dense file are left out.
  square_matrix,
  /// Any number of columns.
  array,
  /// One column. A reader may transpose a single row.
  vector,
};

struct Reading {
  /// If a share of rows is given, a reader may leave out the entries that it does not need. It then
  /// returns a Coo with the shape of the whole matrix.
  std::optional<RowShare> share{};
  /// A dimension that the caller has room for already, however few entries the file holds.
  Index known_dimension = 0;
  /// The triangle that the file holds without saying so. A share then needs its columns too.
  Triangle stored = Triangle::full;
  Wanted wanted = Wanted::square_matrix;
  /// If this is set, reading is collective, and `share` is this rank's. A rank may then meet an
  /// error alone. The lowest rank that throws has the error that a single process would report.
  Comm* comm = nullptr;
  /// The most threads that may parse, or 0 for OpenMP's setting.
  int threads = 0;

  /// Returns the share, or all rows if there is none.
  RowShare kept_share() const { return share.value_or(RowShare{}); }
  /// Returns those of `count` rows, or other items, that this process reads from a seekable file.
  Range part_to_read(Index count) const {
    const RowShare part = comm != nullptr ? kept_share() : RowShare{};
    return {part.first(count), part.end(count)};
  }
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
