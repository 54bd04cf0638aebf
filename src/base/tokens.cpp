#include "base/tokens.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>

#include "base/encoding.hpp"

namespace thalweg::detail {
namespace {

template <class Number>
std::optional<Number> parse_whole(std::string_view word) {
  if (word.size() > 1 && word[0] == '+' && word[1] != '-') {
    word.remove_prefix(1);
  }
  Number number{};
  const char* const end = word.data() + word.size();
  const auto [stop, error] = std::from_chars(std::to_address(word.begin()), end, number);
  return error == std::errc{} && stop == end ? std::optional(number) : std::nullopt;
}

/// The letters to add, drop, change or swap with a neighbour to turn one word into the other.
std::size_t edit_distance(std::string_view from, std::string_view to) {
  std::vector<std::size_t> row(to.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  std::vector<std::size_t> previous = row;
  for (std::size_t i = 1; i <= from.size(); ++i) {
    const std::vector<std::size_t> before_that = std::exchange(previous, row);
    row[0] = i;
    for (std::size_t j = 1; j <= to.size(); ++j) {
      row[j] = std::min(
          {previous[j] + 1, row[j - 1] + 1, previous[j - 1] + (from[i - 1] == to[j - 1] ? 0 : 1)});
      if (i > 1 && j > 1 && from[i - 1] == to[j - 2] && from[i - 2] == to[j - 1]) {
        row[j] = std::min(row[j], before_that[j - 2] + 1);
      }
    }
  }
  return row.back();
}

}  // namespace

std::string_view trimmed(std::string_view text) {
  constexpr std::string_view no_break_space = "\u00A0";
  while (!text.empty() && (is_blank(text.front()) || text.starts_with(no_break_space))) {
    text.remove_prefix(is_blank(text.front()) ? 1 : no_break_space.size());
  }
  while (!text.empty() &&
         (is_blank(text.back()) || text.back() == '\0' || text.ends_with(no_break_space))) {
    text.remove_suffix(text.ends_with(no_break_space) ? no_break_space.size() : 1);
  }
  return text;
}

bool is_filler(std::string_view line) {
  line = trimmed(line);
  return line.empty() || line == "\x1A" || line.starts_with("```");
}

std::optional<Index> parse_integer(std::string_view word) { return parse_whole<Index>(word); }

std::optional<double> parse_real(std::string_view word) {
  if (const auto number = parse_whole<double>(word)) {
    return number;
  }
  std::string text = lower_case(word);
  std::ranges::replace(text, 'd', 'e');
  if (const auto number = parse_whole<double>(text)) {
    return number;
  }
  const auto wide = parse_whole<long double>(text);
  return wide && std::abs(*wide) < 1 ? std::optional(static_cast<double>(*wide)) : std::nullopt;
}

std::string lower_case(std::string_view word) {
  std::string text(word);
  for (char& c : text) {
    c = c >= 'A' && c <= 'Z' ? static_cast<char>(c - 'A' + 'a') : c;
  }
  return text;
}

std::string quote(std::string_view word) {
  constexpr std::size_t longest = 40;
  const std::string text = printable(word);
  const auto continues_character = [](char c) { return (c & 0xC0) == 0x80; };
  std::size_t end = std::min(longest, text.size());
  while (end < text.size() && continues_character(text[end])) {
    ++end;
  }
  return fmt::format("'{}{}'", text.substr(0, end), text.size() > end ? "..." : "");
}

std::string suggestion(std::string_view word, const std::vector<std::string>& names) {
  constexpr std::size_t longest = 60;
  const std::string typed = lower_case(word);
  const std::size_t letters = typed.size() - std::min(typed.find_first_not_of('-'), typed.size());
  std::size_t least = 1 + (letters + 1) / 4;
  std::string nearest;
  for (const std::string& name : names) {
    if (std::max(name.size(), typed.size()) > longest) {
      continue;
    }
    // The first letters of a name count as one slip.
    const std::size_t distance =
        letters >= 3 && name.starts_with(typed) ? 1 : edit_distance(typed, lower_case(name));
    if (distance < least) {
      least = distance;
      nearest = name;
    }
  }
  return nearest.empty() ? "" : ". Did you mean " + quote(nearest) + "?";
}

}  // namespace thalweg::detail
