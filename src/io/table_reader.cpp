#include "io/table_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <set>

#include "io/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// Stands for any run of blanks.
constexpr char blanks = ' ';

std::string_view trimmed(std::string_view text) {
  skip_blanks(text);
  while (!text.empty() && is_blank(text.back())) {
    text.remove_suffix(1);
  }
  return text;
}

/// The first of these that the line has outside quotes. A comma comes late, as it may be a decimal.
char find_separator(std::string_view line) {
  std::string outside;
  bool quoted = false;
  for (const char c : trimmed(line)) {
    quoted = quoted != (c == '"');
    outside += quoted ? '"' : c;
  }
  for (const char separator : {';', '\t', ',', '|'}) {
    if (outside.find(separator) != std::string::npos) {
      return separator;
    }
  }
  return blanks;
}

class TableReader {
public:
  using TakeLabel = std::function<void(const std::string&)>;

  TableReader(LineReader& lines, std::string_view first_line, std::string_view label_column,
              TakeLabel take_label)
      : lines_(lines), separator_(find_separator(first_line)), take_label_(std::move(take_label)) {
    split(first_line);
    // A separator at the end of every line makes no column.
    if (cells_.size() > 1 && cells_.back().empty()) {
      cells_.pop_back();
    }
    const bool has_header = !std::ranges::all_of(cells_, [&](const std::string& cell) {
      return cell.empty() || number_in(cell).has_value();
    });
    std::set<std::string> seen;
    for (const std::string& cell : cells_) {
      const bool is_named = has_header && !cell.empty();
      table_.columns.push_back(
          {is_named ? cell : fmt::format("c{}", table_.columns.size() + 1), {}});
      if (!seen.insert(table_.columns.back().name).second) {
        lines.fail(fmt::format("two columns are named {}", quote(cell)));
      }
    }
    header_line_ = lines.line_number();
    label_column_ = take_label_ ? find_column(table_, label_column) : table_.columns.size();
    if (!has_header) {
      add_row();
    }
  }

  Table read() && {
    while (const auto line = next_filled_line(lines_)) {
      split(*line);
      if (!std::ranges::all_of(cells_, &std::string::empty)) {
        add_row();
      }
    }
    if (table_.columns[0].values.empty()) {
      lines_.file().fail("has a header, but no rows");
    }
    return std::move(table_);
  }

private:
  bool ends_cell(char c) const { return separator_ == blanks ? is_blank(c) : c == separator_; }

  void split(std::string_view line) {
    cells_.clear();
    line = separator_ == blanks ? trimmed(line) : line;
    std::string cell;
    bool quoted = false;
    for (std::size_t k = 0; k < line.size(); ++k) {
      if (quoted && line.substr(k, 2) == "\"\"") {
        cell += line[k++];
      } else if (line[k] == '"' && (quoted || trimmed(cell).empty())) {
        quoted = !quoted;
      } else if (quoted || !ends_cell(line[k])) {
        cell += line[k];
      } else if (separator_ != blanks || !is_blank(line[k - 1])) {
        cells_.emplace_back(trimmed(cell));
        cell.clear();
      }
    }
    if (quoted) {
      lines_.fail("a quote is not closed on this line");
    }
    cells_.emplace_back(trimmed(cell));
  }

  /// Beside semicolons, a comma is a decimal point.
  std::optional<double> number_in(std::string cell) const {
    if (separator_ == ';') {
      std::ranges::replace(cell, ',', '.');
    }
    return parse_real(cell);
  }

  /// 1.234 beside 5,6 may be a thousand, so a file must keep to one mark.
  void check_decimal_mark(const std::string& cell) {
    const std::size_t place = cell.find_first_of(".,");
    if (place != std::string::npos &&
        std::exchange(decimal_mark_, cell[place]) == (cell[place] == '.' ? ',' : '.')) {
      lines_.fail(
          fmt::format("{} has another decimal mark than the numbers before it; remove any "
                      "separators of thousands",
                      quote(cell)));
    }
  }

  void add_row() {
    while (cells_.size() > table_.columns.size() && cells_.back().empty()) {
      cells_.pop_back();
    }
    if (cells_.size() != table_.columns.size()) {
      lines_.fail(
          fmt::format("this row has {} cells, but line {} has {}; a title above the header "
                      "must start with #",
                      cells_.size(), header_line_, table_.columns.size()));
    }
    for (std::size_t k = 0; k < cells_.size(); ++k) {
      Column& column = table_.columns[k];
      const std::optional<double> number = number_in(cells_[k]);
      const double value = number.value_or(std::numeric_limits<double>::quiet_NaN());
      column.values.push_back(value);
      if (k == label_column_) {
        if (cells_[k].empty()) {
          lines_.fail(fmt::format("the cell of column {} is empty, so this row has no group",
                                  quote(column.name)));
        }
        take_label_(cells_[k]);
      }
      if (std::isfinite(value)) {
        check_decimal_mark(cells_[k]);
      } else if (column.defect.empty() && !(number && take_label_)) {
        column.defect = fmt::format(
            "{}:{}: the cell of column {} {}", lines_.file().name(), lines_.line_number(),
            quote(column.name),
            cells_[k].empty() ? "is empty" : "holds " + quote(cells_[k]) + ", not a finite number");
      }
    }
  }

  LineReader& lines_;
  char separator_;
  TakeLabel take_label_;
  std::size_t label_column_ = 0;
  char decimal_mark_ = 0;
  Index header_line_ = 0;
  std::vector<std::string> cells_;
  Table table_;
};

}  // namespace

std::optional<std::string_view> next_filled_line(LineReader& lines) {
  while (const auto line = lines.next()) {
    const std::string_view text = trimmed(*line);
    // "#N/A" is a spreadsheet's cell, and no comment.
    const bool is_comment =
        text.starts_with('#') && (text.size() == 1 || text[1] < 'A' || text[1] > 'Z');
    if (text.find_first_not_of(",;\t ") != std::string_view::npos && !is_comment) {
      return line;
    }
  }
  return std::nullopt;
}

Table read_table_from(LineReader& lines, const std::string& first_line) {
  return TableReader(lines, first_line, {}, {}).read();
}

Table read_labelled_table_from(LineReader& lines, const std::string& first_line,
                               std::string_view column,
                               const std::function<void(const std::string& label)>& take_label) {
  return TableReader(lines, first_line, column, take_label).read();
}

std::size_t find_column(const Table& table, std::string_view name) {
  const std::vector<Column>& columns = table.columns;
  const auto found = std::ranges::find(columns, name, &Column::name);
  if (found == columns.end()) {
    std::string names;
    for (const Column& column : columns) {
      names += (names.empty() ? "" : ", ") + quote(column.name);
    }
    throw InvalidInput(
        fmt::format("there is no column {}; the columns are {:.400}", quote(name), names));
  }
  return found - columns.begin();
}

}  // namespace thalweg::detail
