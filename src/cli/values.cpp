#include "cli/values.hpp"

#include <algorithm>
#include <set>
#include <sstream>

#include "base/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::cli {

std::vector<std::string> parse_names(const std::string& text) {
  std::vector<std::string> names;
  std::istringstream items(text + ',');
  for (std::string item; std::getline(items, item, ',');) {
    names.emplace_back(detail::trimmed(item));
  }
  return names;
}

NamedValues parse_named_values(const std::string& text) {
  NamedValues values;
  std::set<std::string> names;
  for (const std::string& item : parse_names(text)) {
    const std::size_t equals = item.find('=');
    const std::string name(detail::trimmed(std::string_view(item).substr(0, equals)));
    if (equals == std::string::npos || name.empty()) {
      throw InvalidInput(detail::quote(item) + " is not NAME=NUMBER, as in x=2,y=0.5");
    }
    if (!names.insert(name).second) {
      throw InvalidInput(detail::quote(name) + " is given twice");
    }
    values.emplace_back(
        name, detail::parse_number(std::string(detail::trimmed(item.substr(equals + 1)))));
  }
  return values;
}

std::string parse_path(const std::string& text) {
  if (text.empty()) {
    throw InvalidInput("the file name is empty");
  }
  return text;
}

Triangle parse_triangle(const std::string& text) {
  if (text != "lower" && text != "upper") {
    throw InvalidInput("unknown triangle " + detail::quote(text) +
                       "; the choices are lower, upper");
  }
  return text == "lower" ? Triangle::lower : Triangle::upper;
}

std::string command_line(const std::vector<std::string>& words) {
  const auto is_plain = [](char c) {
    return detail::continues_name(c) || std::string_view("-+=.,:/").find(c) != std::string::npos;
  };
  std::string line = "thalweg";
  for (const std::string& word : words) {
    const std::string quote = std::ranges::all_of(word, is_plain) ? "" : "'";
    line += ' ' + quote;
    for (const char c : word) {
      line += c == '\'' ? R"('\'')" : std::string(1, c);
    }
    line += quote;
  }
  return line;
}

}  // namespace thalweg::cli
