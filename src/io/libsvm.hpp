// The LIBSVM format. A line is a sample: its label, and then INDEX:VALUE pairs.
#pragma once

#include "io/line_reader.hpp"
#include "io/reading.hpp"

namespace thalweg::detail {

/// Whether a text's first line that is more than a label or a comment has only such pairs after it.
bool is_libsvm(std::string_view text);

/// The labels are the right-hand side. Indices count from 1, unless a 0 occurs among them.
FileContents read_libsvm(LineReader& lines);

}  // namespace thalweg::detail
