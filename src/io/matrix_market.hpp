// The Matrix Market exchange format, for real, integer and pattern data.
#pragma once

#include "io/input_file.hpp"
#include "io/output_file.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

Matrix<double> read_matrix_market(InputFile& file);

/// For a valid sparse or dense host matrix.
void write_matrix_market(OutputFile& file, const Matrix<double>& matrix);

}  // namespace thalweg::detail
