#include "ptx/tokens.hpp"

#include <algorithm>
#include <cctype>
#include <charconv>
#include <string>

#include "fault.hpp"

namespace gpusim {
namespace {

bool is_word_character(char c) {
  return std::isalnum(static_cast<unsigned char>(c)) != 0 || c == '_' || c == '$' || c == '%' ||
         c == '.';
}

std::size_t word_length(std::string_view text) {
  std::size_t length = 0;
  while (length < text.size()) {
    if (is_word_character(text[length])) {
      ++length;
    } else if (text.substr(length).starts_with("::")) {
      length += 2;
    } else {
      break;
    }
  }
  return length;
}

std::size_t length_through(std::string_view text, std::string_view end, std::size_t from) {
  const std::size_t found = text.find(end, from);
  return found == std::string_view::npos ? text.size() : found + end.size();
}

}  // namespace

std::vector<std::string_view> tokenize(std::string_view text) {
  std::vector<std::string_view> tokens;
  while (!text.empty()) {
    std::size_t length = 1;
    const std::string_view word = text.substr(0, word_length(text));
    // These two directives end with their line, and carry nothing that matters here.
    if (text.starts_with("//") || word == ".loc" || word == ".file") {
      length = length_through(text, "\n", 0);
    } else if (text.starts_with("/*")) {
      length = length_through(text, "*/", 2);
    } else if (std::isspace(static_cast<unsigned char>(text[0])) == 0) {
      length = text[0] == '"' ? length_through(text, "\"", 1) : std::max(word.size(), length);
      tokens.push_back(text.substr(0, length));
    }
    text.remove_prefix(length);
  }
  return tokens;
}

bool is_number(std::string_view token) {
  return !token.empty() && std::isdigit(static_cast<unsigned char>(token[0])) != 0;
}

std::uint64_t parse_number(std::string_view token) {
  std::string_view digits = token;
  int base = 10;
  if (digits.size() > 2 && digits[0] == '0' &&
      std::string_view("xXfFdD").find(digits[1]) != std::string_view::npos) {
    digits.remove_prefix(2);
    base = 16;
  }
  if (digits.ends_with('U')) {
    digits.remove_suffix(1);
  }
  std::uint64_t bits = 0;
  const auto [end, error] = std::from_chars(digits.begin(), digits.end(), bits, base);
  if (error != std::errc() || end != digits.end()) {
    unsupported("the number " + std::string(token) + " in PTX");
  }
  return bits;
}

std::string_view Cursor::take() {
  if (at_end()) {
    unsupported("PTX that ends too soon");
  }
  const std::string_view token = rest_.front();
  rest_ = rest_.subspan(1);
  return token;
}

bool Cursor::accept(std::string_view token) {
  if (peek() != token) {
    return false;
  }
  take();
  return true;
}

void Cursor::expect(std::string_view token) {
  if (!accept(token)) {
    unsupported("PTX with " + std::string(peek()) + " where " + std::string(token) + " belongs");
  }
}

std::uint64_t Cursor::take_number() {
  const bool negative = accept("-");
  const std::uint64_t bits = parse_number(take());
  return negative ? 0 - bits : bits;
}

std::span<const std::string_view> Cursor::take_group(std::string_view open,
                                                     std::string_view close) {
  expect(open);
  const std::span<const std::string_view> start = rest_;
  for (int depth = 1; depth > 0;) {
    const std::string_view token = take();
    depth += static_cast<int>(token == open) - static_cast<int>(token == close);
  }
  return start.first(start.size() - rest_.size() - 1);
}

void Cursor::skip_past(std::string_view token) {
  while (take() != token) {
  }
}

}  // namespace gpusim
