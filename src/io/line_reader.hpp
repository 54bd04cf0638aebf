// The lines of a text file: UTF-8, UTF-16 or a one-byte code page, with any line ending.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "io/input_file.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail {

class LineReader {
public:
  static constexpr std::size_t max_line_bytes = std::size_t{1} << 20U;

  explicit LineReader(InputFile& file);

  /// The next line without its ending, valid until the next call; nothing at the end of the file.
  std::optional<std::string_view> next();

  /// Of the line last returned, counted from 1.
  Index line_number() const { return line_number_; }

  /// Throws InvalidInput("NAME:LINE: problem").
  [[noreturn]] void fail(std::string_view problem) const;

  InputFile& file() const { return file_; }

private:
  enum class Encoding { bytes, utf16_little_endian, utf16_big_endian };

  void detect_encoding();
  /// Keeps the unread text and appends more. Returns false at the end of the file.
  bool refill();

  InputFile& file_;
  Encoding encoding_ = Encoding::bytes;
  std::vector<char> buffer_;
  std::string_view unread_;
  bool after_carriage_return_ = false;
  Index line_number_ = 0;
};

}  // namespace thalweg::detail
