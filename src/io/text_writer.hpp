// Formatted lines to an OutputFile.
#pragma once

#include <fmt/format.h>

#include <iterator>
#include <utility>

#include "base/output_file.hpp"

namespace thalweg::detail {

/// Numbers come out in the shortest form that reads back exactly, whatever the locale.
template <class... Arguments>
void write_line(OutputFile& file, fmt::format_string<Arguments...> format,
                Arguments&&... arguments) {
  fmt::memory_buffer line;
  fmt::format_to(std::back_inserter(line), format, std::forward<Arguments>(arguments)...);
  line.push_back('\n');
  file.write({line.data(), line.size()});
}

}  // namespace thalweg::detail
