// The Matrix Market exchange format, for real, integer and pattern data.
#pragma once

#include "io/input_file.hpp"
#include "io/output_file.hpp"
#include "matrix/row_share.hpp"

namespace thalweg::detail {

/// With a share it is sparse, and lacks the entries which that does not need.
Matrix<double> read_matrix_market(InputFile& file, const std::optional<RowShare>& share = {});

/// For a valid sparse or dense host matrix.
void write_matrix_market(OutputFile& file, const Matrix<double>& matrix);

}  // namespace thalweg::detail
