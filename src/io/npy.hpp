// NumPy's .npy format, and archives of such arrays.
#pragma once

#include "base/output_file.hpp"
#include "io/input_file.hpp"
#include "io/readers.hpp"

namespace thalweg::detail {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

struct NpyArray {
  /// The array has at most three dimensions.
  std::vector<Index> shape;
  Layout layout = Layout::row_major;
  std::vector<double> values;

  /// Returns the array in row-major order.
  NpyArray by_rows() &&;
};

NpyArray read_npy_array(InputFile& file);

/// Reads an array that holds one short string, and returns the string.
std::string read_npy_text(InputFile& file);

/// Reads a Dense. An array of one dimension becomes a column, and one of three a stack. If
/// `reading` has a share, the result is a Csr.
Matrices read_npy(InputFile& file, const Reading& reading);

/// Reads a sparse matrix that SciPy has saved, or an archive of one array.
Matrices read_npz(InputFile& file, const Reading& reading);

/// Returns the header of an array of floats or doubles, whose items follow row by row. Without
/// `columns` it has one dimension.
std::string npy_header(Index rows, std::optional<Index> columns, std::size_t item_bytes);

}  // namespace thalweg::detail
