// The Matrix Market exchange format, for real, integer and pattern data.
#pragma once

#include "base/output_file.hpp"
#include "io/line_reader.hpp"
#include "io/reading.hpp"

namespace thalweg::detail {

/// Whether a text begins with their banner, or with an attempt at it.
bool is_matrix_market(std::string_view text);

/// With a share it is sparse.
Matrix<double> read_matrix_market(LineReader& lines, const Reading& reading);

/// For a valid sparse or dense host matrix.
void write_matrix_market(OutputFile& file, const Matrix<double>& matrix);

}  // namespace thalweg::detail
