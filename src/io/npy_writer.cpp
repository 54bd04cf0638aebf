#include <fmt/core.h>

#include <bit>

#include "io/npy.hpp"

namespace thalweg::detail {

/// Version 1.0, padded so that the data starts at a multiple of 64 bytes.
std::string npy_header(Index rows, std::optional<Index> columns, std::size_t item_bytes) {
  const std::string shape =
      columns ? fmt::format("({}, {})", rows, *columns) : fmt::format("({},)", rows);
  std::string text =
      fmt::format("{{'descr': '{}f{}', 'fortran_order': False, 'shape': {}, }}",
                  std::endian::native == std::endian::little ? '<' : '>', item_bytes, shape);
  constexpr std::size_t preamble_bytes = npy_magic.size() + 4;
  text.append(63 - (preamble_bytes + text.size()) % 64, ' ');
  text += '\n';
  return std::string(npy_magic) +
         std::string{'\1', '\0', static_cast<char>(text.size() % 256),
                     static_cast<char>(text.size() / 256)} +
         text;
}

}  // namespace thalweg::detail
