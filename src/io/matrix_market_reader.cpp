// Arrays grow as entries arrive: nothing is allocated on the word of the header alone.
#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>
#include <limits>
#include <vector>

#include "base/tokens.hpp"
#include "io/matrix_market.hpp"
#include "matrix/entries.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {
namespace {

std::string take_keyword(const LineReader& lines, std::string_view& rest, std::string_view what,
                         std::initializer_list<std::string_view> choices) {
  const std::string_view word = take_word(rest);
  std::string keyword = lower_case(word);
  if (keyword == "complex") {
    lines.fail("the data is complex; only real matrices can be read");
  }
  if (std::ranges::find(choices, keyword) == choices.end()) {
    lines.fail(fmt::format("the banner's {} is {}; it must be one of {}", what,
                           word.empty() ? "missing" : quote(word), fmt::join(choices, ", ")));
  }
  return keyword;
}

bool is_banner_mark(std::string_view word) {
  const std::string mark = lower_case(word);
  return mark == "%%matrixmarket" || mark == "%matrixmarket";
}

MarketHeader read_banner(LineReader& lines) {
  std::string_view rest = lines.next().value_or("");
  if (const std::string_view mark = take_word(rest); !is_banner_mark(mark)) {
    lines.fail(fmt::format("the banner starts with {}, not '%%MatrixMarket'", quote(mark)));
  }

  MarketHeader header;
  header.vector = take_keyword(lines, rest, "object", {"matrix", "vector"}) == "vector";
  header.coordinate = take_keyword(lines, rest, "format", {"coordinate", "array"}) == "coordinate";
  header.pattern =
      take_keyword(lines, rest, "field", {"real", "double", "integer", "pattern"}) == "pattern";
  const std::string symmetry = take_keyword(
      lines, rest, "symmetry", {"general", "symmetric", "skew-symmetric", "hermitian"});
  if (symmetry != "general") {
    header.shape.symmetry = symmetry == "skew-symmetric" ? Symmetry::skew : Symmetry::symmetric;
  }
  if (header.pattern && !header.coordinate) {
    lines.fail("an array cannot have the field 'pattern'");
  }
  return header;
}

Index take_size(const LineReader& lines, std::string_view& rest, std::string_view what,
                Index limit) {
  const std::string_view word = take_word(rest);
  const std::optional<Index> size = parse_integer(word);
  if (!size || *size < 0 || *size > limit) {
    lines.fail(fmt::format("the number of {} is {}; it must be a whole number from 0 to {}", what,
                           word.empty() ? "missing" : quote(word), limit));
  }
  return *size;
}

MarketHeader read_market_header(LineReader& lines) {
  MarketHeader header = read_banner(lines);
  std::optional<std::string_view> line = lines.next();
  while (line && !holds_market_data(*line)) {
    line = lines.next();
  }
  if (!line) {
    lines.fail("the file ends before the line with the matrix's size");
  }
  std::string_view rest = *line;
  Shape& shape = header.shape;
  header.size_line = lines.line_number();
  shape.rows = take_size(lines, rest, "rows", max_dimension);
  shape.columns = header.vector ? 1 : take_size(lines, rest, "columns", max_dimension);
  if (shape.symmetry != Symmetry::general && shape.rows != shape.columns) {
    lines.fail(fmt::format("the matrix is {} x {}, but the banner's symmetry needs a square one",
                           shape.rows, shape.columns));
  }

  if (header.coordinate) {
    header.entries = take_size(lines, rest, "entries", std::numeric_limits<Index>::max());
  } else if (shape.symmetry == Symmetry::general) {
    header.entries = shape.rows * shape.columns;
  } else {
    header.entries = shape.rows * (shape.rows + (shape.symmetry == Symmetry::skew ? -1 : 1)) / 2;
  }
  if (holds_market_data(rest)) {
    lines.fail(fmt::format("unexpected {} after the matrix's size", quote(take_word(rest))));
  }
  return header;
}

Matrix<double> read_coordinates(LineReader& lines, const MarketHeader& header,
                                const Reading& reading) {
  constexpr Index shortest_line = 4;
  EntryList list(lines.file(), header.shape, reading);
  list.reserve(std::min(header.entries, lines.file().known_bytes() / shortest_line));
  if (is_split(lines, reading)) {
    list.split_among_ranks();
  }
  read_market_entries(lines, header, reading, [&](std::span<const MarketEntry> entries) {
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

  void advance(Index items = 1) {
    for (row += items; row >= shape.rows && column < shape.columns;) {
      ++column;
      row +=
          (shape.symmetry == Symmetry::general ? 0 : column + ArrayPlace(shape).row) - shape.rows;
    }
  }

  Shape shape;
  Index row;
  Index column = 0;
};

std::vector<double> read_values(LineReader& lines, const MarketHeader& header,
                                const Reading& reading) {
  std::vector<double> values;
  read_market_entries(lines, header, reading, [&](std::span<const MarketEntry> entries) {
    std::ranges::transform(entries, std::back_inserter(values), &MarketEntry::value);
  });
  return values;
}

Matrix<double> sift_array(LineReader& lines, const MarketHeader& header, const Reading& reading) {
  EntryList list(lines.file(), header.shape, reading);
  ArrayPlace place(header.shape);
  const auto add = [&](double value) {
    list.add_item(place.row, place.column, value);
    place.advance();
  };
  if (is_split(lines, reading)) {
    // A rank's items have no places until the ranks before it have counted theirs.
    const std::vector<double> values = read_values(lines, header, reading);
    place.advance(place_among_ranks(*reading.comm, std::ssize(values)).first);
    list.split_among_ranks();
    std::ranges::for_each(values, add);
  } else {
    read_market_entries(lines, header, reading, [&](std::span<const MarketEntry> entries) {
      std::ranges::for_each(entries, add, &MarketEntry::value);
    });
  }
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
  if (reading.share) {
    return sift_array(lines, header, reading);
  }
  std::vector<double> values = read_values(lines, header, reading);
  if (shape.symmetry != Symmetry::general) {
    values = unpack_triangle(shape, values);
  }
  return owning_dense(shape.rows, shape.columns, std::move(values), Layout::column_major);
}

}  // namespace

bool is_matrix_market(std::string_view text) {
  std::string_view line = take_line(text);
  const std::string_view mark = take_word(line);
  const std::string object = lower_case(take_word(line));
  return lower_case(mark).find("matrixmarket") != std::string::npos ||
         (mark.starts_with("%%") && mark.size() > 2 && (object == "matrix" || object == "vector"));
}

bool holds_market_data(std::string_view text) {
  return !is_filler(text) && !trimmed(text).starts_with('%');
}

Matrix<double> read_matrix_market(LineReader& lines, const Reading& reading) {
  const MarketHeader header = read_market_header(lines);
  return header.coordinate ? read_coordinates(lines, header, reading)
                           : read_array(lines, header, reading);
}

}  // namespace thalweg::detail
