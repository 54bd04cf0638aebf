// The lines of a text file, in any encoding and with any line ending.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "base/encoding.hpp"
#include "io/input_file.hpp"

namespace thalweg::detail {

inline bool ends_line(char c) { return c == '\n' || c == '\r'; }

/// Removes the first line from `text`, and returns it without its ending.
std::string_view take_line(std::string_view& text);

/// What it returns is valid until the next call.
class LineReader {
public:
  explicit LineReader(InputFile& file);

  /// The next line without its ending; nothing at the end of the file.
  std::optional<std::string_view> next();

  /// Whole lines of about this size together, each with an ending; empty at the end of the file.
  /// They stay unread.
  std::string_view peek(std::size_t bytes);
  /// Fetches and inflates what peek(bytes) will need next. What it last gave stays valid.
  void read_ahead(std::size_t bytes);
  /// Passes over what peek() gave, which the caller has found to be this many lines.
  void skip(std::string_view peeked, Index lines);

  /// Of the line last read, counted from 1.
  Index line_number() const { return line_number_; }

  /// Throws InvalidInput("NAME:LINE: problem").
  [[noreturn]] void fail(std::string_view problem) const { file_.fail_at(line_number_, problem); }

  InputFile& file() const { return file_; }

private:
  std::string_view unread() const { return {buffer_.data() + first_, end_ - first_}; }
  /// Adds to the unread text. Returns false at the end of the file.
  bool refill(std::size_t bytes);

  InputFile& file_;
  std::optional<WideDecoder> decoder_;
  std::string buffer_;
  /// The unread text, and the end of its whole lines.
  std::size_t first_ = 0;
  std::size_t end_ = 0;
  std::size_t lines_end_ = 0;
  Index line_number_ = 0;
};

}  // namespace thalweg::detail
