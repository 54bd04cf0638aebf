// The bytes of a file, inflated if it is gzipped.
#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "base/range.hpp"
#include "thalweg/error.hpp"

struct gzFile_s;

namespace thalweg::detail {

/// An error in one line of a text. It keeps its parts, so that a reader that began in the middle of
/// a file can correct the line's number.
class LineError : public InvalidInput {
public:
  LineError(std::string_view file, Index line, std::string_view problem);

  Index line() const { return line_; }
  std::string_view problem() const { return what() + problem_offset_; }

private:
  Index line_;
  std::size_t problem_offset_;
};

class InputFile {
public:
  /// Fills its argument, unless the stream ends first, and returns the number of bytes.
  using Stream = std::function<std::size_t(std::span<char>)>;

  /// Throws InvalidInput if the file cannot be opened.
  explicit InputFile(const std::filesystem::path& path);

  /// These read bytes that are in memory already, or a stream of a known length.
  InputFile(std::string name, std::string bytes);
  InputFile(std::string name, Stream stream, Index bytes);

  /// Returns the name that messages give the file.
  const std::string& name() const { return name_; }

  /// Returns the size, or 0 for a pipe or a gzipped file.
  Index known_bytes() const { return known_bytes_; }

  /// Fills `target`, unless the file ends first. Returns the number of bytes read.
  std::size_t read(std::span<char> target);
  std::string read_rest();
  /// Consumes `count` bytes, or all that are left. A seekable file does not read them.
  void skip(Index count);

  /// Returns the next `count` bytes, or all that are left, without consuming them.
  std::string_view peek(std::size_t count);
  bool starts_with(std::string_view prefix) { return peek(prefix.size()) == prefix; }

  /// Whether this is a named regular file that is not gzipped, or bytes in memory.
  bool is_seekable() const { return static_cast<bool>(read_at_); }
  /// Takes any other file into memory. Nothing must have been consumed.
  void make_seekable();
  /// Returns a file of its own for some of a seekable file's bytes, which must all exist.
  InputFile part(Range bytes) const { return part(bytes, name_); }
  InputFile part(Range bytes, std::string name) const;

  /// Throws InvalidInput("NAME: problem").
  [[noreturn]] void fail(std::string_view problem) const;
  /// Throws LineError("NAME:LINE: problem").
  [[noreturn]] void fail_at(Index line, std::string_view problem) const;

  /// Fails if `inflated_bytes` is more than `packed_bytes` are allowed to inflate to.
  void check_inflation(Index packed_bytes, Index inflated_bytes) const;

private:
  std::size_t read_from_source(std::span<char> target);
  std::size_t read_through_zlib(std::span<char> target);

  std::string name_;
  Index known_bytes_ = 0;
  /// The source is the first of these three that is set.
  std::function<std::size_t(Index offset, std::span<char>)> read_at_;
  Stream stream_;
  std::shared_ptr<gzFile_s> zlib_;
  /// The offset at which a part begins in the source, and the number of bytes taken since.
  Index origin_ = 0;
  Index bytes_read_ = 0;
  /// Bytes that have been taken from the source, of which the first `used_` have been consumed.
  std::string held_;
  std::size_t used_ = 0;
};

}  // namespace thalweg::detail
