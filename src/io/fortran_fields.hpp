// Numbers in the fixed-width fields of a Fortran format.
#pragma once

#include <functional>

#include "io/line_reader.hpp"

namespace thalweg::detail {

/// One repeated field, as in (16I5) or (1P,3D24.15).
struct FortranFormat {
  Index per_line = 1;
  Index width = 0;
  /// The digits after the point of a number that is written without one.
  Index decimals = 0;
  /// A number that is written without an exponent is 10 to this power too large.
  Index scale = 0;
};

/// Parses the text between a format's brackets. Fails, naming the line last read, unless it is one
/// repeated field.
FortranFormat parse_fortran_format(const LineReader& lines, std::string_view text);

/// Reads `count` numbers from the lines that follow, and passes each to `take`. `what` names them
/// in messages.
void read_fortran_fields(LineReader& lines, const FortranFormat& format, Index count,
                         std::string_view what, const std::function<void(double)>& take);

}  // namespace thalweg::detail
