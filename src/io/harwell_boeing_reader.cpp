#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <vector>

#include "base/tokens.hpp"
#include "io/entry_list.hpp"
#include "io/fortran_fields.hpp"
#include "io/readers.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {
namespace {

struct HeaderCards {
  Shape shape;
  Index entries = 0;
  bool has_values = false;
  /// The number of right-hand sides that are stored in full.
  Index right_sides = 0;
  /// The formats of the pointers, the indices, the values and the right-hand sides.
  std::vector<FortranFormat> formats;
  /// Whether more than the matrix follows.
  bool has_more = false;
};

/// The whole numbers of 0 or more that a line begins with.
std::vector<Index> counts_in(std::string_view line) {
  constexpr std::size_t most = 5;
  std::vector<Index> counts;
  while (counts.size() < most) {
    const Index count = parse_integer(take_word(line)).value_or(-1);
    if (count < 0) {
      break;
    }
    counts.push_back(count);
  }
  return counts;
}

/// Three letters: the kind of value, the symmetry, and whether the matrix is assembled.
bool is_type_code(std::string_view code) {
  const auto is_among = [](char letter, std::string_view letters) {
    return letters.find(letter) != std::string_view::npos;
  };
  return code.size() == 3 && is_among(code[0], "ricpq") && is_among(code[1], "suhzr") &&
         is_among(code[2], "ae");
}

std::string_view header_line(LineReader& lines) {
  while (const auto line = lines.next()) {
    if (!trimmed(*line).empty()) {
      return *line;
    }
  }
  lines.fail("the file ends inside its header");
}

std::vector<FortranFormat> formats_in(const LineReader& lines, std::string_view line,
                                      std::size_t needed) {
  std::vector<FortranFormat> formats;
  int depth = 0;
  std::size_t start = 0;
  for (std::size_t k = 0; k < line.size() && formats.size() < needed; ++k) {
    if (line[k] == '(' && depth++ == 0) {
      start = k + 1;
    } else if (line[k] == ')' && --depth == 0) {
      formats.push_back(parse_fortran_format(lines, line.substr(start, k - start)));
    }
  }
  if (formats.size() < needed) {
    lines.fail(fmt::format("this line should have {} Fortran formats in brackets, but has {}",
                           needed, formats.size()));
  }
  return formats;
}

HeaderCards read_header(LineReader& lines) {
  lines.next();
  const std::vector<Index> line_counts = counts_in(header_line(lines));
  std::string_view rest = header_line(lines);
  const std::string code = lower_case(take_word(rest));
  const std::vector<Index> sizes = counts_in(rest);
  if (!is_type_code(code) || sizes.size() < 3) {
    lines.fail("this line should give the type, such as RSA, and the rows, columns and entries");
  }
  if (code[0] == 'c') {
    lines.fail("the data is complex; only real matrices can be read");
  }
  if (code[2] == 'e' || code[0] == 'q') {
    lines.fail(code[2] == 'e' ? "the matrix is stored by elements; only assembled ones can be read"
                              : "the values of this matrix are in another file");
  }
  HeaderCards header;
  header.shape = {sizes[0], sizes[1], code[1] == 'z' ? Symmetry::skew : Symmetry::general};
  if (code[1] == 's' || code[1] == 'h') {
    header.shape.symmetry = Symmetry::symmetric;
  }
  header.entries = sizes[2];
  header.has_values = code[0] != 'p';
  header.has_more = line_counts.size() == 5 && line_counts[4] > 0;
  const std::size_t formats = header.has_more ? 4 : 3;
  header.formats = formats_in(lines, header_line(lines), header.has_values ? formats : 2);
  if (header.has_more) {
    rest = header_line(lines);
    const bool is_full = lower_case(trimmed(rest)).starts_with('f') && header.has_values;
    const std::vector<Index> counts = counts_in(rest.substr(std::min<std::size_t>(3, rest.size())));
    header.right_sides = is_full && !counts.empty() ? counts[0] : 0;
  }
  return header;
}

/// Reads `count` indices, each from 1 to `most`, and passes them to `take` counted from 0.
template <class Take>
void read_positions(LineReader& lines, const FortranFormat& format, Index count,
                    std::string_view what, Index most, const Take& take) {
  read_fortran_fields(lines, format, count, what, [&](double number) {
    constexpr double exact = 0x1p53;
    if (number != std::floor(number) || number < 1 ||
        number > std::min(static_cast<double>(most), exact)) {
      lines.fail(fmt::format("the {} go from 1 to {}, but one is {}", what, most, number));
    }
    take(static_cast<Index>(number) - 1);
  });
}

Matrix<double> read_entries(LineReader& lines, const HeaderCards& header, const Reading& reading) {
  const Shape& shape = header.shape;
  check_shape(lines.file(), shape, header.entries, reading);
  std::vector<Index> starts;
  read_positions(lines, header.formats[0], shape.columns + 1, "column pointers",
                 std::min(header.entries, Index{1} << 60U) + 1,
                 [&](Index start) { starts.push_back(start); });
  if (starts.front() != 0 || starts.back() != header.entries || !std::ranges::is_sorted(starts)) {
    lines.fail(fmt::format("the column pointers must rise from 1 to one past the {} entries",
                           header.entries));
  }

  // The values come after all the indices, so the places that are needed wait for them.
  EntryList list(lines.file(), shape, reading);
  std::vector<bool> is_needed;
  std::vector<std::pair<std::int32_t, std::int32_t>> places;
  Index column = 0;
  const auto add_place = [&](Index row) {
    while (starts[column + 1] == std::ssize(is_needed)) {
      ++column;
    }
    is_needed.push_back(list.needs(row, column));
    if (is_needed.back()) {
      places.emplace_back(row, column);
    }
  };
  read_positions(lines, header.formats[1], header.entries, "row indices", shape.rows, add_place);

  list.reserve(header.entries);
  auto place = places.begin();
  Index k = 0;
  const auto add = [&](double value) {
    if (is_needed[k++]) {
      list.add(place->first, place->second, value);
      ++place;
    } else {
      list.pass_over();
    }
  };
  if (header.has_values) {
    read_fortran_fields(lines, header.formats[2], header.entries, "values", add);
  }
  while (k < header.entries) {
    add(1);
  }
  return std::move(list).to_matrix();
}

Matrix<double> read_right_sides(LineReader& lines, const HeaderCards& header,
                                const Reading& reading) {
  const Shape shape{header.shape.rows, header.right_sides};
  check_shape(lines.file(), shape, shape.rows, reading);
  const auto read_items = [&](const auto& take) {
    read_fortran_fields(lines, header.formats[3], shape.rows * shape.columns,
                        "items of right-hand sides", take);
  };
  if (reading.share) {
    EntryList list(lines.file(), shape, reading);
    Index k = 0;
    read_items([&](double item) {
      list.add(k % shape.rows, k / shape.rows, item);
      ++k;
    });
    return std::move(list).to_matrix();
  }
  std::vector<double> values;
  read_items([&](double item) { values.push_back(item); });
  return owning_dense(shape.rows, shape.columns, std::move(values), Layout::column_major);
}

}  // namespace

bool is_harwell_boeing(std::string_view text) {
  const auto next_filled = [&] {
    std::string_view line;
    while (line.empty() && !text.empty()) {
      line = trimmed(take_line(text));
    }
    return line;
  };
  take_line(text);
  const bool has_counts = counts_in(next_filled()).size() >= 3;
  std::string_view third = next_filled();
  return has_counts && is_type_code(lower_case(take_word(third)));
}

FileContents read_harwell_boeing(LineReader& lines, const Reading& reading) {
  const HeaderCards header = read_header(lines);
  FileContents contents{read_entries(lines, header, reading)};
  if (header.right_sides > 0) {
    contents.right_sides = read_right_sides(lines, header, reading);
  }
  while (const auto line = lines.next()) {
    if (!header.has_more && !trimmed(*line).empty()) {
      lines.fail(fmt::format("there is more here than the {} entries that the header declares",
                             header.entries));
    }
  }
  return contents;
}

}  // namespace thalweg::detail
