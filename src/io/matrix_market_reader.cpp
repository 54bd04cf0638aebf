// Arrays grow as entries arrive: nothing is allocated on the word of the header alone.
#include <algorithm>
#include <vector>

#include "io/matrix_market.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {
namespace {

Matrix<double> read_coordinates(LineReader& lines, const MarketHeader& header,
                                const Reading& reading) {
  constexpr Index shortest_line = 4;
  EntryList list(lines.file(), header.shape, reading);
  list.reserve(std::min(header.entries, lines.file().known_bytes() / shortest_line));
  read_market_entries(lines, header, [&](std::span<const MarketEntry> entries) {
    for (const MarketEntry& entry : entries) {
      list.add(entry.row, entry.column, entry.value);
    }
  });
  return std::move(list).to_matrix();
}

/// Follows an array's items, which go down each column. A triangle is the lower one, and has no
/// diagonal if it is skew-symmetric.
struct ArrayPlace {
  explicit ArrayPlace(const Shape& array)
      : shape(array), row(array.symmetry == Symmetry::skew ? 1 : 0) {}

  void advance() {
    if (++row == shape.rows) {
      ++column;
      row = shape.symmetry == Symmetry::general ? 0 : column + ArrayPlace(shape).row;
    }
  }

  Shape shape;
  Index row;
  Index column = 0;
};

Matrix<double> sift_array(LineReader& lines, const MarketHeader& header, const Reading& reading) {
  EntryList list(lines.file(), header.shape, reading);
  ArrayPlace place(header.shape);
  read_market_entries(lines, header, [&](std::span<const MarketEntry> entries) {
    for (const MarketEntry& entry : entries) {
      if (entry.value != 0) {
        list.add(place.row, place.column, entry.value);
      }
      place.advance();
    }
  });
  return std::move(list).to_matrix();
}

std::vector<double> unpack_triangle(const Shape& shape, const std::vector<double>& triangle) {
  const Index n = shape.rows;
  std::vector<double> whole(n * n);
  ArrayPlace place(shape);
  for (const double value : triangle) {
    whole[place.row * n + place.column] = shape.symmetry == Symmetry::skew ? -value : value;
    whole[place.column * n + place.row] = value;
    place.advance();
  }
  return whole;
}

Matrix<double> read_array(LineReader& lines, const MarketHeader& header, const Reading& reading) {
  const Shape& shape = header.shape;
  check_shape(lines.file(), shape, header.entries, reading);
  std::vector<double> values;
  read_market_entries(lines, header, [&](std::span<const MarketEntry> entries) {
    std::ranges::transform(entries, std::back_inserter(values), &MarketEntry::value);
  });
  if (shape.symmetry != Symmetry::general) {
    values = unpack_triangle(shape, values);
  }
  return owning_dense(shape.rows, shape.columns, std::move(values), Layout::column_major);
}

}  // namespace

Matrix<double> read_matrix_market(LineReader& lines, const Reading& reading) {
  const MarketHeader header = read_market_header(lines);
  if (header.coordinate) {
    return read_coordinates(lines, header, reading);
  }
  return reading.share ? sift_array(lines, header, reading) : read_array(lines, header, reading);
}

}  // namespace thalweg::detail
