#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <vector>

#include "io/npy.hpp"

namespace thalweg::detail {
namespace {

/// Version 1.0, padded so that the data starts at a multiple of 64 bytes.
template <class T>
void write_header(OutputFile& file, std::string_view shape) {
  std::string text =
      fmt::format("{{'descr': '{}f{}', 'fortran_order': False, 'shape': {}, }}",
                  std::endian::native == std::endian::little ? '<' : '>', sizeof(T), shape);
  constexpr std::size_t preamble_bytes = npy_magic.size() + 4;
  text.append(63 - (preamble_bytes + text.size()) % 64, ' ');
  text += '\n';
  file.write(npy_magic);
  file.write(std::string{'\1', '\0', static_cast<char>(text.size() % 256),
                         static_cast<char>(text.size() / 256)});
  file.write(text);
}

}  // namespace

void write_npy_header(OutputFile& file, Index rows, Index columns) {
  write_header<double>(file, fmt::format("({}, {})", rows, columns));
}

template <class T>
void write_npy(OutputFile& file, VectorView<const T> vector) {
  write_header<T>(file, fmt::format("({},)", vector.size()));
  constexpr Index block_items = 8192;
  std::vector<T> block(std::min(vector.size(), block_items));
  for (Index first = 0; first < vector.size(); first += block_items) {
    const Index length = std::min(block_items, vector.size() - first);
    for (Index k = 0; k < length; ++k) {
      block[k] = vector[first + k];
    }
    file.write({reinterpret_cast<const char*>(block.data()), length * sizeof(T)});
  }
}

template void write_npy(OutputFile&, VectorView<const float>);
template void write_npy(OutputFile&, VectorView<const double>);

}  // namespace thalweg::detail
