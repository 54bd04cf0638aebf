#include "io/matrix_market_header.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>
#include <limits>

#include "io/tokens.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail {
namespace {

using Symmetry = MarketHeader::Symmetry;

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

MarketHeader read_banner(LineReader& lines) {
  std::string_view rest;
  std::string_view word;
  while (word.empty()) {
    const auto line = lines.next();
    if (!line) {
      lines.file().fail("the file is empty");
    }
    rest = *line;
    word = take_word(rest);
  }
  if (const std::string mark = lower_case(word);
      mark != "%%matrixmarket" && mark != "%matrixmarket") {
    lines.fail(
        fmt::format("neither Matrix Market nor .npy: the file starts with {}, not '%%MatrixMarket'",
                    quote(word)));
  }

  MarketHeader header;
  header.vector = take_keyword(lines, rest, "object", {"matrix", "vector"}) == "vector";
  header.coordinate = take_keyword(lines, rest, "format", {"coordinate", "array"}) == "coordinate";
  header.pattern =
      take_keyword(lines, rest, "field", {"real", "double", "integer", "pattern"}) == "pattern";
  const std::string symmetry = take_keyword(
      lines, rest, "symmetry", {"general", "symmetric", "skew-symmetric", "hermitian"});
  if (symmetry != "general") {
    header.symmetry = symmetry == "skew-symmetric" ? Symmetry::skew : Symmetry::symmetric;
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

}  // namespace

std::optional<std::string_view> next_data_line(LineReader& lines) {
  while (auto line = lines.next()) {
    skip_blanks(*line);
    // Ctrl-Z is how DOS marks the end of a text.
    if (!line->empty() && line->front() != '%' && *line != "\x1A") {
      return line;
    }
  }
  return std::nullopt;
}

void expect_line_end(const LineReader& lines, std::string_view rest, std::string_view after) {
  if (const std::string_view extra = take_word(rest); !extra.empty() && extra.front() != '%') {
    lines.fail(fmt::format("unexpected {} after {}", quote(extra), after));
  }
}

MarketHeader read_market_header(LineReader& lines) {
  MarketHeader header = read_banner(lines);
  const auto line = next_data_line(lines);
  if (!line) {
    lines.fail("the file ends before the line with the matrix's size");
  }
  std::string_view rest = *line;
  header.size_line = lines.line_number();
  header.rows = take_size(lines, rest, "rows", max_dimension);
  header.columns = header.vector ? 1 : take_size(lines, rest, "columns", max_dimension);
  if (header.symmetry != Symmetry::general && header.rows != header.columns) {
    lines.fail(fmt::format("the matrix is {} x {}, but the banner's symmetry needs a square one",
                           header.rows, header.columns));
  }

  if (header.coordinate) {
    header.entries = take_size(lines, rest, "entries", std::numeric_limits<Index>::max());
  } else if (header.symmetry == Symmetry::general) {
    header.entries = header.rows * header.columns;
  } else {
    header.entries = header.rows * (header.rows + (header.symmetry == Symmetry::skew ? -1 : 1)) / 2;
  }
  expect_line_end(lines, rest, "the matrix's size");
  return header;
}

}  // namespace thalweg::detail
