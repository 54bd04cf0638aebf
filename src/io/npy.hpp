// NumPy's .npy format, and archives of such arrays.
#pragma once

#include "base/output_file.hpp"
#include "io/input_file.hpp"
#include "io/readers.hpp"

namespace thalweg::detail {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

struct NpyArray {
  /// At most three extents.
  std::vector<Index> shape;
  Layout layout = Layout::row_major;
  std::vector<double> values;

  NpyArray by_rows() &&;
};

NpyArray read_npy_array(InputFile& file);

/// Of an array that holds one short string.
std::string read_npy_text(InputFile& file);

/// Gives Dense; one dimension becomes a column, and three a stack. With a share it is sparse.
Matrices read_npy(InputFile& file, const Reading& reading);

Matrices read_npz(InputFile& file, const Reading& reading);

/// For doubles, which are to follow row by row.
void write_npy_header(OutputFile& file, Index rows, Index columns);

template <class T>
void write_npy(OutputFile& file, VectorView<const T> vector);

}  // namespace thalweg::detail
