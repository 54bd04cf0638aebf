// NumPy's .npy format, for arrays of one to three dimensions.
#pragma once

#include "io/input_file.hpp"
#include "io/output_file.hpp"
#include "matrix/row_share.hpp"
#include "thalweg/io.hpp"

namespace thalweg::detail {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

/// Gives Dense; one dimension becomes a column, and three a stack.
Matrices read_npy(InputFile& file);

/// A sparse matrix of the nonzeros that the share needs.
Matrix<double> sift_npy(InputFile& file, const RowShare& share);

/// For a valid sparse or dense host matrix, written whole and dense.
void write_npy(OutputFile& file, const Matrix<double>& matrix);

template <class T>
void write_npy(OutputFile& file, VectorView<const T> vector);

}  // namespace thalweg::detail
