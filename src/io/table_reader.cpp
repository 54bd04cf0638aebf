#include "io/table_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <map>
#include <set>
#include <utility>

#include "base/tokens.hpp"
#include "io/column_names.hpp"
#include "io/limits.hpp"
#include "io/table_cells.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {
namespace {

/// The layout is judged by the first records, up to so many and so long together.
constexpr std::size_t sampled_records = 100;
constexpr std::size_t sampled_bytes = std::size_t{1} << 18U;

/// "#N/A" is a spreadsheet's cell, and "#7" may be a row's label.
bool is_comment(std::string_view text, bool starts_with_numbers) {
  text = trimmed(text);
  if (text.find_first_of("#%") != 0) {
    return false;
  }
  const bool is_bare = text.size() == 1 || is_blank(text[1]) || text[1] == text[0];
  return is_bare || (starts_with_numbers && (text[1] < 'A' || text[1] > 'Z'));
}

bool names_a_total(const std::string& cell) {
  constexpr std::array<std::string_view, 6> words{"total",  "totals", "grand total",
                                                  "total:", "sum",    "average"};
  return cell.size() < 12 && std::ranges::count(words, lower_case(cell)) > 0;
}

/// Whether the comma in this number could part thousands.
bool has_thousands_form(std::string_view cell, std::size_t comma) {
  const std::size_t first = cell.find_first_of("0123456789");
  return cell.size() == comma + 4 && comma > first && comma - first <= 3 && cell[first] != '0';
}

class TableReader {
public:
  TableReader(LineReader& lines, const LabelColumn* labels, bool takes_non_finite,
              RowSelection selection = {})
      : lines_(lines),
        labels_(labels),
        takes_non_finite_(takes_non_finite),
        selection_(std::move(selection)) {}

  SelectedRows read() && {
    const std::vector<Record> head = read_head();
    name_columns(head);
    for (std::size_t k = layout_.first_row; k < head.size(); ++k) {
      add_row(head[k]);
    }
    if (selection_.after_head) {
      selection_.after_head();
    }
    for (Record record; read_record(lines_, record);) {
      add_row(record);
    }
    finish();
    return {std::move(table_), rows_, decimal_mark_};
  }

private:
  std::string place(Index line) const { return fmt::format("{}:{}", lines_.file().name(), line); }

  void note(Index line, std::string_view text) {
    table_.notes.push_back(fmt::format("{}: {}", place(line), text));
  }

  std::vector<Record> read_head() {
    std::vector<Record> head;
    std::optional<char> separator;
    std::size_t bytes = 0;
    Record record;
    while (head.size() < sampled_records && (bytes < sampled_bytes || head.size() < 2) &&
           read_record(lines_, record)) {
      if (is_comment(record.text, false)) {
        last_comment_ = head.empty() ? trimmed(record.text).substr(1) : last_comment_;
      } else if (head.empty() && record.text.size() == 5 && record.text.starts_with("sep=")) {
        separator = record.text[4];
      } else {
        bytes += record.text.size();
        head.push_back(record);
      }
    }
    if (head.empty()) {
      lines_.file().fail("is empty, but for comments");
    }
    layout_ = find_layout(head, separator);
    // Only now is it known which other lines are comments. They must not pass for the header.
    const auto is_left_out = [&](const Record& one) {
      return is_comment(one.text, layout_.starts_with_numbers);
    };
    if (const auto count = std::ranges::count_if(head, is_left_out);
        count > 0 && count < std::ssize(head)) {
      last_comment_ = is_left_out(head[0]) ? trimmed(head[0].text).substr(1) : last_comment_;
      std::erase_if(head, is_left_out);
      layout_ = find_layout(head, separator);
    }
    return head;
  }

  Cells names_in(std::string_view text) const {
    Cells names;
    split_cells(text, layout_.separator, limits::table_columns, names);
    std::ranges::transform(names, names.begin(), as_utf8);
    return names;
  }

  void name_columns(const std::vector<Record>& head) {
    const Record& top = head[layout_.header.value_or(0)];
    top_line_ = top.line;
    if (layout_.width == 0 || layout_.width > limits::table_columns) {
      lines_.file().fail_at(
          top_line_, fmt::format("a table must have from 1 to {} columns", limits::table_columns));
    }
    Cells names = layout_.header ? names_in(top.text) : Cells();
    Cells aliases = layout_.second_header ? names_in(head[*layout_.second_header].text)
                                          : names_in(layout_.header ? "" : last_comment_);
    aliases.resize(filled_width(aliases) == layout_.width ? layout_.width : 0);
    aliases.resize(layout_.width);
    names.resize(layout_.width);
    std::set<std::string> seen;
    for (std::size_t k = 0; k < names.size(); ++k) {
      const std::string name = names[k].empty() ? fmt::format("c{}", k + 1) : names[k];
      if (!seen.insert(name).second) {
        lines_.file().fail_at(top_line_, "two columns are named " + quote(name));
      }
      table_.columns.push_back({.name = name, .values = {}, .alias = aliases[k]});
      is_spare_.push_back(names[k].empty());
    }
    has_row_labels_ = layout_.header && names[0].empty() && names.size() > 1;
    label_column_ = labels_ != nullptr ? find_column(table_, labels_->name) : names.size();
    if (layout_.header) {
      note_header(head, *layout_.header, names);
    }
  }

  void note_header(const std::vector<Record>& head, std::size_t header, const Cells& names) {
    const auto is_number = [](const std::string& name) { return number_in(name).has_value(); };
    if (header > 0 || std::ranges::any_of(names, is_number)) {
      note(top_line_, header > 0 ? "this is taken as the header, and what is above it as a title"
                                 : "this is taken as the header, although it holds a number");
    }
    if (layout_.first_row > header + 1) {
      note(head[header + 1].line, "this line has no numbers, and is taken as part of the header");
    }
    if (!is_utf8(head[header].text)) {
      note(top_line_, "the names are not UTF-8, and are read as Windows-1252");
    }
  }

  void add_row(const Record& record) {
    if (is_comment(record.text, layout_.starts_with_numbers)) {
      return;
    }
    split_cells(record.text, layout_.separator, 2 * limits::table_columns, cells_);
    if (filled_width(cells_) == 0) {
      return;
    }
    if (filled_width(cells_) > layout_.width || cells_.size() < layout_.width) {
      lines_.file().fail_at(
          record.line,
          fmt::format("this row has {} cell{}, but line {} has {}; a line that is no "
                      "row must start with '# '",
                      cells_.size(), cells_.size() == 1 ? "" : "s", top_line_, layout_.width));
    }
    last_line_ = record.line;
    last_is_total_ = names_a_total(cells_[0]) && totals_++ == 0;
    const bool is_kept = !selection_.keeps || selection_.keeps(rows_);
    ++rows_;
    for (std::size_t k = 0; k < layout_.width; ++k) {
      add_cell(k, cells_[k], is_kept);
    }
  }

  void add_cell(std::size_t k, const std::string& cell, bool is_kept) {
    Column& column = table_.columns[k];
    const std::optional<double> number = number_in(cell);
    if (is_kept) {
      column.values.push_back(number.value_or(std::numeric_limits<double>::quiet_NaN()));
    }
    is_spare_[k] = is_spare_[k] && cell.empty();
    if (k == label_column_) {
      if (cell.empty()) {
        lines_.file().fail_at(last_line_, "the cell of column " + quote(column.name) +
                                              " is empty, so this row has no group");
      }
      labels_->take(as_utf8(cell));
    }
    if (number && (takes_non_finite_ || std::isfinite(*number))) {
      check_decimal_mark(k, cell);
    } else if (column.defect.empty()) {
      column.defect = describe(column, cell, ", not a finite number");
    }
  }

  std::string describe(const Column& column, const std::string& cell, std::string_view why) const {
    return fmt::format("{}: the cell of column {} {}", place(last_line_), quote(column.name),
                       cell.empty() ? "is empty" : fmt::format("holds {}{}", quote(cell), why));
  }

  /// 1.234 beside 5,6 may be a thousand, so a file must keep to one mark. And 1,234 needs
  /// semicolons or another number to show that its comma is a decimal one.
  void check_decimal_mark(std::size_t k, const std::string& cell) {
    const auto mark = std::ranges::find_if(cell, [](char c) { return c == '.' || c == ','; });
    if (mark == cell.end() || k == label_column_) {
      return;
    }
    if (std::exchange(decimal_mark_, *mark) == (*mark == '.' ? ',' : '.')) {
      lines_.file().fail_at(last_line_, quote(cell) +
                                            " has another decimal mark than the numbers before "
                                            "it; remove any separators of thousands");
    }
    if (*mark == ',' && layout_.separator != ';' && has_thousands_form(cell, mark - cell.begin())) {
      doubts_.try_emplace(k, describe(table_.columns[k], cell,
                                      ", whose comma may part thousands or decimals; remove it, "
                                      "or write a point"));
    } else {
      mark_is_certain_ = true;
    }
  }

  void finish() {
    if (last_line_ == 0) {
      lines_.file().fail("has a header, but no rows");
    }
    if (last_is_total_) {
      lines_.file().fail_at(last_line_,
                            "the last row seems to be a total of the others; delete it, or give "
                            "it another label");
    }
    for (const auto& [k, doubt] : doubts_) {
      if (!mark_is_certain_ && table_.columns[k].defect.empty()) {
        table_.columns[k].defect = doubt;
      }
    }
    if (has_row_labels_ && !is_spare_[0]) {
      note(top_line_, "the first column has no name, and is left out as the rows' labels");
      is_spare_[0] = true;
    }
    std::vector<Column> columns;
    for (std::size_t k = 0; k < layout_.width; ++k) {
      // Between others, a column with nothing in it is missing, not spare.
      if (!is_spare_[k] || !columns.empty() || k + 1 == layout_.width) {
        columns.push_back(std::move(table_.columns[k]));
      }
    }
    table_.columns = std::move(columns);
  }

  LineReader& lines_;
  const LabelColumn* labels_;
  bool takes_non_finite_;
  RowSelection selection_;
  TableLayout layout_;
  /// Above the first record. NumPy writes its header there.
  std::string last_comment_;
  Index top_line_ = 0;
  std::size_t label_column_ = 0;
  bool has_row_labels_ = false;
  /// For each column, whether it has neither a name nor a cell so far.
  std::vector<bool> is_spare_;

  Cells cells_;
  Index rows_ = 0;
  Index last_line_ = 0;
  Index totals_ = 0;
  bool last_is_total_ = false;
  char decimal_mark_ = 0;
  bool mark_is_certain_ = false;
  std::map<std::size_t, std::string> doubts_;
  Table table_;
};

}  // namespace

Table read_table_from(LineReader& lines, const LabelColumn* labels) {
  return TableReader(lines, labels, labels != nullptr).read().table;
}

SelectedRows read_selected_rows(LineReader& lines, const RowSelection& selection) {
  SelectedRows selected = TableReader(lines, nullptr, true, selection).read();
  std::ranges::for_each(selected.table.columns, numbers_of);
  return selected;
}

FileContents read_table_as_matrix(LineReader& lines) {
  Table table = read_selected_rows(lines, {}).table;
  const Index rows = std::ssize(table.columns[0].values);
  std::vector<double> values;
  values.reserve(rows * table.columns.size());
  for (Column& column : table.columns) {
    values.insert(values.end(), column.values.begin(), column.values.end());
    column.values = std::vector<double>();
  }
  return {owning_dense(rows, std::ssize(table.columns), std::move(values), Layout::column_major),
          std::nullopt, std::move(table.notes)};
}

}  // namespace thalweg::detail
