// A line a sample: its label, and then INDEX:VALUE pairs with indices from 1.
#include <fmt/core.h>

#include <cmath>

#include "io/table_reader.hpp"
#include "io/tokens.hpp"
#include "matrix/entries.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {
namespace {

/// So that one wrong index cannot exhaust memory, there are at most this many columns, and this
/// many more for each entry.
constexpr Index free_columns = Index{1} << 24;
constexpr Index columns_per_entry = 16;

double finite_number(const LineReader& lines, std::string_view word, std::string_view what) {
  const std::optional<double> number = parse_real(word);
  if (!number || !std::isfinite(*number)) {
    lines.fail(fmt::format("the {} {} is not a finite number", what, quote(word)));
  }
  return *number;
}

}  // namespace

bool could_be_libsvm(std::string_view line) {
  const bool has_label = parse_real(take_word(line)).has_value();
  const std::string_view pair = take_word(line);
  return has_label && (pair.empty() || pair.find(':') != std::string_view::npos);
}

Samples read_libsvm_from(LineReader& lines, const std::string& first_line) {
  CsrArrays<double> arrays;
  arrays.offsets.push_back(0);
  std::vector<double> labels;
  Index columns = 0;
  for (std::optional<std::string_view> line = first_line; line; line = next_filled_line(lines)) {
    std::string_view rest = line->substr(0, line->find('#', 1));
    labels.push_back(finite_number(lines, take_word(rest), "label"));
    Index last = 0;
    for (std::string_view pair = take_word(rest); !pair.empty(); pair = take_word(rest)) {
      const std::size_t colon = pair.find(':');
      const Index index = parse_integer(pair.substr(0, colon)).value_or(0);
      if (colon == std::string_view::npos || index <= last || index > max_dimension) {
        lines.fail(
            fmt::format("{} is not INDEX:VALUE with an index from {} to {}; indices start at "
                        "1 and rise along a line",
                        quote(pair), last + 1, max_dimension));
      }
      arrays.columns.push_back(static_cast<std::int32_t>(index - 1));
      arrays.values.push_back(finite_number(lines, pair.substr(colon + 1), "value"));
      last = index;
    }
    columns = std::max(columns, last);
    arrays.offsets.push_back(std::ssize(arrays.values));
  }
  if (columns == 0 || columns > free_columns + columns_per_entry * std::ssize(arrays.values)) {
    lines.file().fail(
        fmt::format("has {} feature columns for its {} entries, which cannot be right", columns,
                    arrays.values.size()));
  }
  return {owning_csr(columns, std::move(arrays), Triangle::full), std::move(labels)};
}

}  // namespace thalweg::detail
