// NumPy's .npy format, and archives of such arrays.
#pragma once

#include "io/input_file.hpp"
#include "io/readers.hpp"

namespace thalweg::detail {

inline constexpr std::string_view npy_magic = "\x93NUMPY";

/// Reads a Dense. An array of one dimension becomes a column, and one of three a stack. If
/// `reading` has a share, the result is a Coo, and a stack is refused.
Matrices read_npy(InputFile& file, const Reading& reading);

/// Throws InvalidInput for a file that holds a stack where one matrix is needed.
[[noreturn]] void refuse_stack(const std::string& name);

/// Reads a sparse matrix that SciPy has saved, or an archive of one array.
Matrices read_npz(InputFile& file, const Reading& reading);

/// Returns the header of an array of floats or doubles, whose items follow row by row. Without
/// `columns` it has one dimension.
std::string npy_header(Index rows, std::optional<Index> columns, std::size_t item_bytes);

}  // namespace thalweg::detail
