#include "io/table_cells.hpp"

#include <algorithm>
#include <array>
#include <functional>

#include "base/tokens.hpp"
#include "io/limits.hpp"

namespace thalweg::detail {
namespace {

constexpr std::string_view separators = ",;|\t ";

/// Follows a line's quotes, which open only where a cell could begin. Returns whether one is open
/// at its end.
bool ends_in_quotes(const LineReader& lines, std::string_view line, bool is_continued) {
  const auto is_boundary = [&](std::size_t k) {
    return k >= line.size() || separators.find(line[k]) != std::string_view::npos;
  };
  bool is_open = is_continued;
  for (std::size_t k = line.find('"'); k != std::string_view::npos; k = line.find('"', k + 1)) {
    if (!is_open) {
      is_open = k == 0 || is_boundary(k - 1);
    } else if (line.substr(k, 2) == "\"\"") {
      ++k;
    } else if (is_continued && !is_boundary(k + 1)) {
      lines.fail("text follows a quote that closes one from an earlier line; is that one stray?");
    } else {
      is_open = is_continued = false;
    }
  }
  return is_open;
}

/// Removes a quoted text from the front, and appends what it says.
void take_quoted(std::string_view& text, std::string& cell) {
  while (text.starts_with('"')) {
    const std::size_t close = std::min(text.find('"', 1), text.size());
    cell += text.substr(1, close - 1);
    text.remove_prefix(std::min(close + 1, text.size()));
    cell += text.starts_with('"') ? "\"" : "";
  }
}

}  // namespace

bool read_record(LineReader& lines, Record& record) {
  std::optional<std::string_view> line = lines.next();
  while (line && (is_filler(*line) || line->find_first_not_of(separators) == std::string::npos)) {
    line = lines.next();
  }
  if (!line) {
    return false;
  }
  record.line = lines.line_number();
  record.text = *line;
  bool is_open = !trimmed(*line).starts_with('#') && ends_in_quotes(lines, *line, false);
  while (is_open) {
    line = lines.next();
    if (!line || record.text.size() > limits::line_bytes) {
      lines.file().fail_at(record.line, "a quote is not closed");
    }
    (record.text += '\n') += *line;
    is_open = ends_in_quotes(lines, *line, true);
  }
  return true;
}

void split_cells(std::string_view text, char separator, std::size_t most, Cells& cells) {
  const auto ends_cell = [&](char c) { return separator == blanks ? is_blank(c) : c == separator; };
  text = separator == blanks ? trimmed(text) : text;
  cells.clear();
  while (cells.size() <= most) {
    while (!text.empty() && is_blank(text.front()) &&
           (separator == blanks || text[0] != separator)) {
      text.remove_prefix(1);
    }
    std::string& cell = cells.emplace_back();
    take_quoted(text, cell);
    const std::size_t length = std::ranges::find_if(text, ends_cell) - text.begin();
    cell += text.substr(0, length);
    if (const std::string_view core = trimmed(cell); core.size() < cell.size()) {
      cell = std::string(core);
    }
    if (length == text.size()) {
      return;
    }
    text.remove_prefix(length + 1);
  }
}

std::size_t filled_width(const Cells& cells) {
  return cells.rend() -
         std::find_if_not(cells.rbegin(), cells.rend(), std::mem_fn(&std::string::empty));
}

std::optional<double> number_in(std::string_view cell) {
  constexpr std::string_view typeset_minus = "\u2212";
  const std::size_t comma = cell.find(',');
  if (comma == std::string_view::npos && !cell.starts_with(typeset_minus)) {
    return parse_real(cell);
  }
  std::string plain(cell);
  if (comma != std::string_view::npos) {
    if (comma == 0 || comma + 1 == cell.size() || !is_digit(cell[comma + 1])) {
      return std::nullopt;
    }
    plain[comma] = '.';
  }
  if (cell.starts_with(typeset_minus)) {
    plain.erase(0, typeset_minus.size() - 1)[0] = '-';
  }
  return parse_real(plain);
}

bool is_word(std::string_view cell) {
  constexpr std::array<std::string_view, 7> missing{"na", "n/a", "null", "none", "?", "nan", "inf"};
  // A spreadsheet's errors are like #DIV/0! and #N/A.
  const bool is_error = cell.size() > 1 && cell[0] == '#' && cell[1] >= 'A' && cell[1] <= 'Z';
  return !cell.empty() && !is_digit(cell[0]) && cell.find_first_of("+-.") != 0 && !is_error &&
         std::ranges::count(missing, lower_case(cell)) == 0 && !number_in(cell);
}

}  // namespace thalweg::detail
