// Words and numbers in a line of text. Nothing here depends on the locale.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "thalweg/views.hpp"

namespace thalweg::detail {

inline bool is_blank(char c) { return c == ' ' || c == '\t'; }

inline void skip_blanks(std::string_view& text) {
  while (!text.empty() && is_blank(text.front())) {
    text.remove_prefix(1);
  }
}

/// Removes the first word from `text` and returns it; empty if there is none.
inline std::string_view take_word(std::string_view& text) {
  skip_blanks(text);
  std::size_t length = 0;
  while (length < text.size() && !is_blank(text[length])) {
    ++length;
  }
  const std::string_view word = text.substr(0, length);
  text.remove_prefix(length);
  return word;
}

/// Nothing unless the whole word is an integer that fits.
std::optional<Index> parse_integer(std::string_view word);

/// Nothing unless the whole word is a number within the range of double. It may have a leading +
/// and Fortran's D for an exponent, and be nan or inf. What is too small becomes 0.
std::optional<double> parse_real(std::string_view word);

std::string lower_case(std::string_view word);

/// In quotes, shortened, and with unprintable bytes replaced, so that a message can show it.
std::string quote(std::string_view word);

}  // namespace thalweg::detail
