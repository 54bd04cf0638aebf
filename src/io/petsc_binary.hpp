// What PETSc's binary viewer writes: a Mat or a Vec, and perhaps further objects.
#pragma once

#include "io/input_file.hpp"
#include "io/reading.hpp"

namespace thalweg::detail {

/// From a file's first eight bytes.
bool is_petsc_binary(std::string_view start);

/// A Vec that follows a Mat, and has as many rows, is its right-hand side.
FileContents read_petsc_binary(InputFile& file, const Reading& reading);

}  // namespace thalweg::detail
