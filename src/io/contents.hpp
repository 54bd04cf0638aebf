// Takes what a caller wants from the contents of a file.
#pragma once

#include "io/readers.hpp"

namespace thalweg::detail {

/// Reads a file in any format.
FileContents read_file(InputFile& file, const Reading& reading);

/// Returns the right-hand side if the file holds one, and otherwise its matrix. Throws InvalidInput
/// unless that has one row or one column.
Matrix<double> vector_in(const FileContents& contents);

/// Returns the share's rows of a square matrix that was read for it. If `reading` is collective, so
/// is this.
Matrix<double> own_rows_of(const Matrix<double>& kept, const Reading& reading);

}  // namespace thalweg::detail
