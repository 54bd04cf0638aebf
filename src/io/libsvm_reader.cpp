#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/tokens.hpp"
#include "io/entry_list.hpp"
#include "io/readers.hpp"
#include "matrix/entries.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {
namespace {

std::string_view without_comment(std::string_view line) {
  return is_filler(line) ? std::string_view() : trimmed(line.substr(0, line.find('#')));
}

double finite_number(const LineReader& lines, std::string_view word, std::string_view what) {
  const std::optional<double> number = parse_real(word);
  if (!number || !std::isfinite(*number)) {
    lines.fail(fmt::format("the {} {} is not a finite number", what, quote(word)));
  }
  return *number;
}

void read_pairs(const LineReader& lines, std::string_view rest, CsrArrays<double>& arrays) {
  Index least = 0;
  for (std::string_view pair = take_word(rest); !pair.empty(); pair = take_word(rest)) {
    // A query ID groups samples for ranking, and is not a feature.
    if (pair.starts_with("qid:")) {
      continue;
    }
    const std::size_t colon = pair.find(':');
    const Index index = parse_integer(pair.substr(0, colon)).value_or(-1);
    if (colon == std::string_view::npos || index < least || index >= max_dimension) {
      lines.fail(fmt::format(
          "{} is not INDEX:VALUE with an index from {} to {}; indices rise along a line",
          quote(pair), least, max_dimension - 1));
    }
    arrays.columns.push_back(static_cast<std::int32_t>(index));
    arrays.values.push_back(finite_number(lines, pair.substr(colon + 1), "value"));
    least = index + 1;
  }
  arrays.offsets.push_back(std::ssize(arrays.values));
}

}  // namespace

bool is_libsvm(std::string_view text) {
  while (!text.empty()) {
    std::string_view rest = without_comment(take_line(text));
    if (!rest.empty() && !parse_real(take_word(rest))) {
      return false;
    }
    if (rest.empty()) {
      continue;
    }
    while (!rest.empty()) {
      if (std::ranges::count(take_word(rest), ':') != 1) {
        return false;
      }
    }
    return true;
  }
  return false;
}

FileContents read_libsvm(LineReader& lines) {
  CsrArrays<double> arrays;
  arrays.offsets.push_back(0);
  std::vector<double> labels;
  while (const auto line = lines.next()) {
    if (std::string_view rest = without_comment(*line); !rest.empty()) {
      labels.push_back(finite_number(lines, take_word(rest), "label"));
      read_pairs(lines, rest, arrays);
    }
  }
  if (arrays.columns.empty()) {
    lines.file().fail("has labels, but no features");
  }
  const auto [least, most] = std::ranges::minmax(arrays.columns);
  const int base = std::min(least, 1);
  std::ranges::for_each(arrays.columns, [&](std::int32_t& column) { column -= base; });
  const Shape shape{std::ssize(labels), most + 1 - base};
  check_shape(lines.file(), shape, std::ssize(arrays.values) + shape.rows, {});
  FileContents contents{owning_csr(shape.columns, std::move(arrays), Triangle::full),
                        owning_dense(shape.rows, 1, std::move(labels), Layout::column_major)};
  if (base == 0) {
    contents.notes.push_back(lines.file().name() + ": has the index 0, so features count from 0");
  }
  return contents;
}

}  // namespace thalweg::detail
