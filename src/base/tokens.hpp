// Words and numbers in a line of text. Nothing here depends on the locale.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "thalweg/views.hpp"

namespace thalweg::detail {

inline bool is_blank(char c) { return c == ' ' || c == '\t'; }
inline bool is_digit(char c) { return c >= '0' && c <= '9'; }
inline bool starts_name(char c) {
  return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || c == '_';
}
inline bool continues_name(char c) { return starts_name(c) || is_digit(c); }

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

/// Returns the text without the blanks and no-break spaces at its ends, or NULs at its end.
std::string_view trimmed(std::string_view text);

/// Whether a line says nothing in any format: it is blank, the fence around pasted code, or the
/// Ctrl-Z with which DOS ends a text.
bool is_filler(std::string_view line);

/// Returns nothing unless the whole word is an integer that fits an Index.
std::optional<Index> parse_integer(std::string_view word);

/// Returns nothing unless the whole word is a number within the range of double. It may have a
/// leading + and Fortran's D for an exponent, and may be nan or inf. A number that underflows
/// becomes 0.
std::optional<double> parse_real(std::string_view word);

std::string lower_case(std::string_view word);

/// Returns the word in quotes, shortened and without control characters, for a message to show.
std::string quote(std::string_view word);

/// Returns ". Did you mean 'NAME'?" if the word is within a few typing errors of one of the names,
/// and otherwise an empty string.
std::string suggestion(std::string_view word, const std::vector<std::string>& names);

}  // namespace thalweg::detail
