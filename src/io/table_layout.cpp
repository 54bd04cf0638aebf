#include <algorithm>
#include <array>
#include <functional>
#include <map>
#include <set>
#include <tuple>

#include "io/limits.hpp"
#include "io/table_cells.hpp"

namespace thalweg::detail {
namespace {

bool is_number(const std::string& cell) { return number_in(cell).has_value(); }

bool is_unit(std::string_view cell) {
  constexpr std::array<std::string_view, 22> common{"-",  "%",  "s",  "ms", "min", "h",  "mm", "cm",
                                                    "m",  "km", "mg", "g",  "kg",  "K",  "°C", "V",
                                                    "mV", "mA", "Hz", "Pa", "kPa", "MPa"};
  return cell.empty() || cell.find_first_of("([") == 0 || std::ranges::count(common, cell) > 0;
}

/// The records as one separator would have them.
class Trial {
public:
  Trial(std::span<const Record> records, char separator) : rows_(records.size()) {
    layout.separator = separator;
    for (std::size_t k = 0; k < records.size(); ++k) {
      split_cells(records[k].text, separator, limits::table_columns, rows_[k]);
    }
    find_typical_row();
    find_numeric_columns();
    const auto first =
        std::ranges::find_if(rows_, [&](const Cells& row) { return fits(row) && is_data(row); });
    find_header(first == rows_.end() ? std::min<std::size_t>(rows_.size(), 1)
                                     : first - rows_.begin());
    measure();
  }

  /// The higher the likelier: it explains the head of the file, and gives more numbers and less
  /// else.
  auto merit() const { return std::tuple(is_sound_ && numbers_ > 0, numbers_, -others_); }

  TableLayout layout;

private:
  /// Picks a row of the length that most rows with numbers have. A tie goes to the later rows.
  void find_typical_row() {
    std::map<std::size_t, int> votes;
    int most = 0;
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      if (std::ranges::any_of(rows_[k], is_number) && ++votes[rows_[k].size()] >= most) {
        most = votes[rows_[k].size()];
        typical_ = k;
      }
    }
  }

  /// Empty cells at the end of a line are neither here nor there.
  bool fits(const Cells& row) const {
    const Cells& typical = rows_[typical_];
    return filled_width(row) <= typical.size() && filled_width(typical) <= row.size();
  }

  void find_numeric_columns() {
    std::vector<int> balance(rows_[typical_].size(), 0);
    is_numeric_.resize(balance.size());
    for (const Cells& row : rows_) {
      if (row.size() != balance.size() || std::ranges::none_of(row, is_number)) {
        continue;
      }
      for (std::size_t j = 0; j < row.size(); ++j) {
        balance[j] += static_cast<int>(is_number(row[j])) - static_cast<int>(is_word(row[j]));
        is_numeric_[j] = balance[j] >= 0 && (is_numeric_[j] || is_number(row[j]));
      }
    }
  }

  /// Whether one of the row's cells in a column of numbers passes the test.
  template <class Test>
  bool has(const Cells& row, const Test& test) const {
    for (std::size_t j = 0; j < std::min(row.size(), is_numeric_.size()); ++j) {
      if (is_numeric_[j] && test(row[j])) {
        return true;
      }
    }
    return false;
  }

  bool is_data(const Cells& row) const { return has(row, is_number) && !has(row, is_word); }

  /// How well a row would do as the header. Data frames leave the first name out.
  auto merit_as_header(const Cells& row) const {
    Cells names = row;
    names[0] += names[0].empty() ? " " : "";
    const std::set<std::string> distinct(row.begin(),
                                         row.begin() + static_cast<Index>(filled_width(row)));
    return std::tuple(!has(names, std::mem_fn(&std::string::empty)), !has(row, is_number),
                      distinct.size() == filled_width(row), !std::ranges::all_of(row, is_unit));
  }

  /// The best of the rows above the data, or in a tie the last.
  void find_header(std::size_t first_data) {
    const bool has_numbers = std::ranges::count(is_numeric_, true) > 0;
    const auto could_be_header = [&](std::size_t k) {
      return fits(rows_[k]) && (!has_numbers || has(rows_[k], is_word));
    };
    std::optional<std::size_t> header;
    for (std::size_t k = 0; k < first_data; ++k) {
      if (could_be_header(k) &&
          (!header || merit_as_header(rows_[k]) >= merit_as_header(rows_[*header]))) {
        header = k;
      }
    }
    if (!header) {
      // Then the first line sets the width, and the reader says which row breaks it.
      is_sound_ = first_data == 0 || fits(rows_[0]);
      const bool is_text = std::ranges::none_of(rows_[0], is_number);
      layout.header = !is_sound_ && is_text ? std::optional<std::size_t>(0) : std::nullopt;
      layout.first_row = layout.header ? 1 : 0;
      return;
    }
    layout.header = header;
    layout.first_row = *header + 1;
    if (layout.first_row < first_data && could_be_header(layout.first_row) &&
        std::ranges::none_of(rows_[layout.first_row], is_number)) {
      layout.second_header = layout.first_row++;
    } else if (*header > 0 && could_be_header(*header - 1)) {
      layout.second_header = *header - 1;
    }
  }

  void measure() {
    const Cells& top = rows_[layout.header.value_or(0)];
    layout.width = filled_width(top);
    layout.starts_with_numbers = !is_numeric_.empty() && is_numeric_[0];
    for (std::size_t k = layout.first_row; k < rows_.size(); ++k) {
      const Cells& row = rows_[k];
      if (row.size() == top.size()) {
        layout.width = std::max(layout.width, filled_width(row));
      }
      if (fits(row)) {
        numbers_ += std::ranges::count_if(row, is_number);
        others_ += std::ranges::count_if(
            row, [](const std::string& cell) { return !cell.empty() && !is_number(cell); });
      }
    }
    // One name with commas in it, above numbers with commas in them, is a broken CSV file.
    if (top.size() == 1 && layout.header && top[0].find(',') != std::string::npos) {
      is_sound_ = false;
    }
  }

  std::vector<Cells> rows_;
  std::size_t typical_ = 0;
  std::vector<bool> is_numeric_;
  bool is_sound_ = true;
  Index numbers_ = 0;
  Index others_ = 0;
};

}  // namespace

TableLayout find_layout(std::span<const Record> records, std::optional<char> separator) {
  std::optional<Trial> best;
  // A comma comes late, as it may be a decimal mark. A line feed stands for a single column.
  for (const char candidate : {';', '\t', ',', '|', blanks, '\n'}) {
    const bool occurs = std::ranges::any_of(records, [&](const Record& record) {
      return record.text.find(candidate) != std::string::npos;
    });
    if (!separator && (occurs || candidate == '\n')) {
      if (Trial trial(records, candidate); !best || trial.merit() > best->merit()) {
        best = std::move(trial);
      }
    }
  }
  return best ? best->layout : Trial(records, separator.value_or(',')).layout;
}

}  // namespace thalweg::detail
