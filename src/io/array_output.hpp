// The formats that a matrix or a vector can be written in, by the file's name.
#pragma once

#include "base/output_file.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

enum class ArrayFormat { matrix_market, npy, csv, tsv, text };

/// Throws InvalidInput for an unknown extension.
ArrayFormat array_format_for(const std::filesystem::path& path);

/// For a valid sparse or dense host matrix.
void write_array(OutputFile& file, ArrayFormat format, const Matrix<double>& matrix);

}  // namespace thalweg::detail
