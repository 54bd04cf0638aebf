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

/// The text that a LineReader returns is valid until the next call that reads from it.
class LineReader {
public:
  explicit LineReader(InputFile& file);

  /// Returns the next line without its line ending, or nothing at the end of the file.
  std::optional<std::string_view> next();

  /// Returns whole lines of about `bytes` in total, each with its line ending, without consuming
  /// them. The result is empty at the end of the file.
  std::string_view peek(std::size_t bytes);
  /// Fetches and inflates what peek(bytes) will need next. The last result of peek() stays valid.
  void read_ahead(std::size_t bytes);
  /// Consumes text that peek() returned, in which the caller has counted this many lines.
  void skip(std::string_view peeked, Index lines);

  /// Whether the rest of the text can be split at offsets in the file.
  bool can_split() const { return file_.is_seekable() && !decoder_; }
  /// Splits the unread bytes into `parts` equal ranges, and goes on with only the lines that begin
  /// in one of them. The lines that this passes over are not counted.
  void keep_part(int part, int parts);

  /// Returns the number of the line last read, counted from 1.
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
  /// The offset of the unread text in the file, unless there is a decoder.
  Index offset_ = 0;
};

}  // namespace thalweg::detail
