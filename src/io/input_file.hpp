// The bytes of a file, inflated if it is gzipped.
#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

#include "thalweg/views.hpp"

struct gzFile_s;

namespace thalweg::detail {

class InputFile {
public:
  /// Throws InvalidInput if the file cannot be opened.
  explicit InputFile(const std::filesystem::path& path);

  /// Reads bytes that are in memory already, such as a member of an archive.
  InputFile(std::string name, std::string bytes);

  /// Returns the name that messages give the file.
  const std::string& name() const { return name_; }

  /// Returns the size of a regular file that is not gzipped, or of bytes in memory, and otherwise
  /// 0.
  Index known_bytes() const { return known_bytes_; }

  /// Fills `target`, unless the file ends first. Returns the number of bytes read.
  std::size_t read(std::span<char> target);
  std::string read_rest();

  /// Returns the next `count` bytes, or all that are left, without consuming them.
  std::string_view peek(std::size_t count);
  bool starts_with(std::string_view prefix) { return peek(prefix.size()) == prefix; }

  /// Throws InvalidInput("NAME: problem").
  [[noreturn]] void fail(std::string_view problem) const;
  /// Throws InvalidInput("NAME:LINE: problem").
  [[noreturn]] void fail_at(Index line, std::string_view problem) const;

  /// Fails if `inflated_bytes` is more than `packed_bytes` are allowed to inflate to.
  void check_inflation(Index packed_bytes, Index inflated_bytes) const;

private:
  std::size_t read_from_file(std::span<char> target);

  std::string name_;
  std::unique_ptr<gzFile_s, int (*)(gzFile_s*)> file_{nullptr, nullptr};
  Index known_bytes_ = 0;
  Index bytes_read_ = 0;
  /// Bytes that have been taken from the file, of which the first `used_` have been consumed.
  std::string held_;
  std::size_t used_ = 0;
};

}  // namespace thalweg::detail
