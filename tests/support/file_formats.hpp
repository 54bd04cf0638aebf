// The bytes of files in formats that the library does not write, or not in that way.
#pragma once

#include <fmt/format.h>

#include <algorithm>
#include <bit>

#include "support/problems.hpp"

namespace thalweg::test {

/// The entries are in the order of the list, and `ending` ends each line.
inline std::string market_text(const Entries& matrix, std::string_view symmetry = "general",
                               std::string_view ending = "\n") {
  std::string text = fmt::format("%%MatrixMarket matrix coordinate real {1}{0}{2} {2} {3}{0}",
                                 ending, symmetry, matrix.size, matrix.list.size());
  for (const Entry& entry : matrix.list) {
    text += fmt::format("{} {} {}{}", entry.row + 1, entry.column + 1, entry.value, ending);
  }
  return text;
}

template <class Number>
std::string bytes_of(const std::vector<Number>& numbers, std::endian order = std::endian::little) {
  std::string bytes(reinterpret_cast<const char*>(numbers.data()), numbers.size() * sizeof(Number));
  for (auto at = bytes.begin(); order != std::endian::native && at != bytes.end();
       at += sizeof(Number)) {
    std::reverse(at, at + sizeof(Number));
  }
  return bytes;
}

/// The arrays of a CSR matrix, with each row's entries in the order of the list.
struct CompressedRows {
  explicit CompressedRows(Entries matrix) : size(static_cast<int>(matrix.size)), lengths(size) {
    std::ranges::stable_sort(matrix.list, {}, &Entry::row);
    for (const Entry& entry : matrix.list) {
      ++lengths[entry.row];
      rows.push_back(static_cast<int>(entry.row));
      columns.push_back(static_cast<int>(entry.column));
      values.push_back(entry.value);
    }
    for (const int length : lengths) {
      starts.push_back(starts.back() + length);
    }
  }

  int size;
  std::vector<int> lengths;
  std::vector<int> starts{0};
  std::vector<int> rows;
  std::vector<int> columns;
  Vector values;
};

/// A Mat, and then a Vec unless b is empty.
inline std::string petsc_bytes(const CompressedRows& matrix, const Vector& b = {}) {
  const auto big = [](const auto& numbers) { return bytes_of(numbers, std::endian::big); };
  const std::vector header{1211216, matrix.size, matrix.size, static_cast<int>(matrix.rows.size())};
  return big(header) + big(matrix.lengths) + big(matrix.columns) + big(matrix.values) +
         (b.empty() ? "" : big(std::vector{1211214, matrix.size}) + big(b));
}

inline std::string npy_bytes(std::string_view type, std::string_view shape,
                             const std::string& items, bool is_fortran = false) {
  const std::string header = fmt::format("{{'descr': '{}', 'fortran_order': {}, 'shape': ({})}}\n",
                                         type, is_fortran ? "True" : "False", shape);
  return std::string("\x93NUMPY\x01\x00", 8) +
         bytes_of(std::vector{static_cast<std::uint16_t>(header.size())}) + header + items;
}

inline std::uint32_t crc32_of(std::string_view bytes) {
  std::uint32_t crc = ~0U;
  for (const char byte : bytes) {
    crc ^= static_cast<unsigned char>(byte);
    for (int bit = 0; bit < 8; ++bit) {
      crc = (crc >> 1U) ^ (0xEDB88320U * (crc & 1U));
    }
  }
  return ~crc;
}

/// A ZIP archive whose members are stored.
inline std::string zip_bytes(const std::vector<std::pair<std::string, std::string>>& members) {
  const auto shorts = [](auto... n) { return bytes_of<std::uint16_t>({std::uint16_t(n)...}); };
  const auto longs = [](auto... n) { return bytes_of<std::uint32_t>({std::uint32_t(n)...}); };
  std::string body;
  std::string directory;
  for (const auto& [name, bytes] : members) {
    const std::string fields = shorts(20, 0, 0, 0, 0) +
                               longs(crc32_of(bytes), bytes.size(), bytes.size()) +
                               shorts(name.size(), 0);
    directory += fmt::format("PK\x01\x02{}{}{}{}{}", shorts(20), fields, shorts(0, 0, 0),
                             longs(0, body.size()), name);
    body += fmt::format("PK\x03\x04{}{}{}", fields, name, bytes);
  }
  return body + directory + "PK\x05\x06" + shorts(0, 0, members.size(), members.size()) +
         longs(directory.size(), body.size()) + shorts(0);
}

/// What scipy.sparse.save_npz writes without compression, for "csr" or "coo". For "csc" the file
/// holds the transpose.
inline std::string npz_bytes(const CompressedRows& matrix, const std::string& format) {
  const auto array = [](std::string_view type, const auto& numbers) {
    return npy_bytes(type, fmt::format("{},", numbers.size()), bytes_of(numbers));
  };
  const bool is_coo = format == "coo";
  return zip_bytes(
      {{"format.npy", npy_bytes("|S3", "", format)},
       {"shape.npy", array("<i4", std::vector{matrix.size, matrix.size})},
       {is_coo ? "row.npy" : "indptr.npy", array("<i4", is_coo ? matrix.rows : matrix.starts)},
       {is_coo ? "col.npy" : "indices.npy", array("<i4", matrix.columns)},
       {"data.npy", array("<f8", matrix.values)}});
}

}  // namespace thalweg::test
