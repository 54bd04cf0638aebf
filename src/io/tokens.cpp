#include "io/tokens.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <memory>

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

}  // namespace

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
  std::string text(word.substr(0, longest));
  std::ranges::replace_if(text, [](char c) { return c < ' ' || c > '~'; }, '?');
  return "'" + text + (word.size() > longest ? "...'" : "'");
}

}  // namespace thalweg::detail
