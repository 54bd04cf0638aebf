#include "cli/text_table.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "base/encoding.hpp"
#include "base/tokens.hpp"

namespace thalweg::cli {

std::string as_text(const Rows& rows) {
  std::vector<std::size_t> widths(rows.front().size());
  for (const auto& row : rows) {
    std::ranges::transform(
        row, widths, widths.begin(),
        [](const std::string& cell, std::size_t width) { return std::max(cell.size(), width); });
  }
  std::string text;
  for (const auto& row : rows) {
    std::string line;
    for (std::size_t k = 0; k < row.size(); ++k) {
      line += fmt::format("{:<{}}  ", detail::printable(row[k]), widths[k]);
    }
    text += line.substr(0, line.find_last_not_of(' ') + 1) + '\n';
  }
  return text;
}

std::string as_csv(const Rows& rows) {
  std::string text;
  for (const auto& row : rows) {
    for (const std::string& cell : row) {
      const std::string_view quote =
          cell.find_first_of(",;\t\"\r\n") != std::string::npos ? "\"" : "";
      text += quote;
      // A spreadsheet would run such text as a formula.
      if (cell.find_first_of("=+-@\t\r") == 0 && !detail::parse_real(cell)) {
        text += '\'';
      }
      for (const char c : cell) {
        text.append(c == '"' ? 2 : 1, c);
      }
      text += quote;
      text += &cell == &row.back() ? '\n' : ',';
    }
  }
  return text;
}

}  // namespace thalweg::cli
