// The Harwell-Boeing and Rutherford-Boeing formats (Duff, Grimes and Lewis, 1992 and 1997).
#pragma once

#include "io/line_reader.hpp"
#include "io/reading.hpp"

namespace thalweg::detail {

/// Whether a text begins with their header.
bool is_harwell_boeing(std::string_view text);

FileContents read_harwell_boeing(LineReader& lines, const Reading& reading);

}  // namespace thalweg::detail
