// A file that appears whole or not at all.
#pragma once

#include <filesystem>
#include <string>
#include <string_view>

struct gzFile_s;

namespace thalweg::detail {

/// Writes to a temporary file beside the target, which commit() moves into place. A name that
/// ends in .gz is gzipped. A device or a pipe is written directly.
class OutputFile {
public:
  /// Throws InvalidInput if the file cannot be created.
  explicit OutputFile(const std::filesystem::path& path);
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;
  ~OutputFile();

  /// Throws what the constructor would, and leaves nothing behind.
  static void check_creatable(const std::filesystem::path& path);

  /// These throw ResourceError if the data cannot be written.
  void write(std::string_view bytes);
  void commit();

private:
  void open_temporary();
  bool link_temporary();
  void discard() noexcept;
  [[noreturn]] void fail_to_create(int error) const;
  [[noreturn]] void fail_to_write() const;

  std::string name_;
  std::filesystem::path target_;
  /// The temporary file's name, which is empty while it has none.
  std::filesystem::path temporary_;
  /// Whether the temporary file was opened without a name, and gets one only once it is complete.
  bool is_unnamed_ = false;
  int descriptor_ = -1;
  /// The zlib stream, which owns the descriptor.
  gzFile_s* stream_ = nullptr;
};

void write_text_file(const std::filesystem::path& path, std::string_view text);

}  // namespace thalweg::detail
