// The bytes of a file, inflated if it is gzipped.
#pragma once

#include <filesystem>
#include <memory>
#include <span>
#include <string>
#include <string_view>

struct gzFile_s;

namespace thalweg::detail {

class InputFile {
public:
  /// Throws InvalidInput if the file cannot be opened.
  explicit InputFile(const std::filesystem::path& path);

  /// The path, for messages.
  const std::string& name() const { return name_; }

  /// Fills `target`, unless the file ends first. Returns the number of bytes read.
  std::size_t read(std::span<char> target);

  /// Whether the unread bytes begin with `prefix`. They stay unread.
  bool starts_with(std::string_view prefix);

  /// Throws InvalidInput("NAME: problem").
  [[noreturn]] void fail(std::string_view problem) const;

private:
  struct Close {
    void operator()(gzFile_s* file) const;
  };

  std::size_t read_from_file(std::span<char> target);

  std::string name_;
  std::unique_ptr<gzFile_s, Close> file_;
  std::string looked_at_;
};

}  // namespace thalweg::detail
