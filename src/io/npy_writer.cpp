#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <vector>

#include "io/npy.hpp"
#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// Past this many items (8 GB), writing a sparse matrix out in full is surely a mistake.
constexpr Index max_expanded_items = Index{1} << 30;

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

/// Writes item(0) to item(count - 1).
template <class T, class Item>
void write_items(OutputFile& file, Index count, const Item& item) {
  constexpr Index block_items = 8192;
  std::vector<T> block(std::min(count, block_items));
  for (Index first = 0; first < count; first += block_items) {
    const Index length = std::min(block_items, count - first);
    for (Index k = 0; k < length; ++k) {
      block[k] = item(first + k);
    }
    file.write({reinterpret_cast<const char*>(block.data()), length * sizeof(T)});
  }
}

template <class Form>
void write_rows(OutputFile& file, const Form& form) {
  write_header<double>(file, fmt::format("({}, {})", form.rows, form.columns));
  for (Index i = 0; i < form.rows; ++i) {
    write_items<double>(file, form.columns, [&](Index j) { return entry_at(form, i, j); });
  }
}

}  // namespace

void write_npy(OutputFile& file, const Matrix<double>& matrix) {
  if (const auto* const dense = std::get_if<Dense<double>>(&matrix.form())) {
    write_rows(file, *dense);
    return;
  }
  if (const Index items = matrix.rows() * matrix.columns(); items > max_expanded_items) {
    throw InvalidInput(fmt::format(
        ".npy is dense, so this sparse {} x {} matrix would take {:.0f} GB; write .mtx or .mtx.gz",
        matrix.rows(), matrix.columns(), static_cast<double>(items) * 8e-9));
  }
  const Matrix<double> whole = gather_sorted_rows(matrix, Part::whole, 1);
  write_rows(file, std::get<Csr<double>>(whole.form()));
}

template <class T>
void write_npy(OutputFile& file, VectorView<const T> vector) {
  write_header<T>(file, fmt::format("({},)", vector.size()));
  write_items<T>(file, vector.size(), [&](Index i) { return vector[i]; });
}

template void write_npy(OutputFile&, VectorView<const float>);
template void write_npy(OutputFile&, VectorView<const double>);

}  // namespace thalweg::detail
