// The formats that a matrix or a vector can be written in, by the file's name.
#pragma once

#include <fmt/format.h>

#include <iterator>
#include <utility>

#include "base/output_file.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

enum class ArrayFormat { matrix_market, npy, csv, tsv, text };

/// Returns the format that the path's extension names, ignoring a final .gz. Throws InvalidInput
/// for an unknown extension.
ArrayFormat array_format_for(const std::filesystem::path& path);

/// Writes a valid sparse or dense host matrix.
void write_array(OutputFile& file, ArrayFormat format, const Matrix<double>& matrix);

/// Writes one formatted line. Numbers come out in the shortest form that reads back exactly,
/// whatever the locale.
template <class... Arguments>
void write_line(OutputFile& file, fmt::format_string<Arguments...> format,
                Arguments&&... arguments) {
  fmt::memory_buffer line;
  fmt::format_to(std::back_inserter(line), format, std::forward<Arguments>(arguments)...);
  line.push_back('\n');
  file.write({line.data(), line.size()});
}

}  // namespace thalweg::detail
