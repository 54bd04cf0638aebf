#include "io/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <atomic>
#include <cerrno>
#include <utility>

#include "io/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

namespace fs = std::filesystem;

/// A device, a pipe or a socket, which cannot be replaced by renaming.
bool is_special(const fs::path& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored);
}

}  // namespace

OutputFile::OutputFile(const fs::path& path) : name_(path.string()), target_(path) {
  if (is_special(path)) {
    descriptor_ = open(path.c_str(), O_WRONLY | O_CLOEXEC);
  } else {
    open_temporary();
  }
  if (descriptor_ < 0) {
    fail_to_create(errno);
  }
  // "T" writes the bytes as they are.
  stream_ = gzdopen(descriptor_, lower_case(path.extension().string()) == ".gz" ? "wb" : "wbT");
  if (stream_ == nullptr) {
    close(descriptor_);
    discard();
    throw OutOfMemory(fmt::format("{}: out of memory", name_));
  }
  constexpr unsigned buffer_bytes = 1U << 17U;
  gzbuffer(stream_, buffer_bytes);
}

OutputFile::~OutputFile() { discard(); }

void OutputFile::check_creatable(const fs::path& path) {
  // Opening and closing a pipe would end its reader.
  if (!is_special(path)) {
    const OutputFile trial(path);
  }
}

void OutputFile::open_temporary() {
  struct stat existing{};
  const bool replacing = stat(target_.c_str(), &existing) == 0;
  if (replacing) {
    if (S_ISDIR(existing.st_mode)) {
      fail_to_create(EISDIR);
    }
    if (access(target_.c_str(), W_OK) != 0) {
      fail_to_create(errno);
    }
    // Replace what a link points to, not the link.
    target_ = fs::canonical(target_);
  }
  static std::atomic<unsigned> counter;
  do {
    temporary_ = target_.parent_path() / fmt::format(".thalweg-{}-{}.tmp", getpid(), counter++);
    descriptor_ = open(temporary_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  } while (descriptor_ < 0 && errno == EEXIST);
  if (descriptor_ >= 0 && replacing) {
    fchmod(descriptor_, existing.st_mode & 0777U);
  }
}

void OutputFile::write(std::string_view bytes) {
  if (gzfwrite(bytes.data(), 1, bytes.size(), stream_) != bytes.size()) {
    fail_to_write();
  }
}

void OutputFile::commit() {
  const bool direct = temporary_.empty();
  if (gzflush(stream_, Z_FINISH) != Z_OK || (!direct && fsync(descriptor_) != 0) ||
      gzclose(std::exchange(stream_, nullptr)) != Z_OK ||
      (!direct && rename(temporary_.c_str(), target_.c_str()) != 0)) {
    fail_to_write();
  }
  temporary_.clear();
}

void OutputFile::discard() noexcept {
  if (stream_ != nullptr) {
    gzclose(std::exchange(stream_, nullptr));
  }
  if (!temporary_.empty()) {
    unlink(temporary_.c_str());
  }
}

void OutputFile::fail_to_create(int error) const {
  throw InvalidInput(
      fmt::format("{}: cannot be written: {}", name_, std::generic_category().message(error)));
}

void OutputFile::fail_to_write() const {
  throw ResourceError(
      fmt::format("{}: writing failed: {}", name_, std::generic_category().message(errno)));
}

}  // namespace thalweg::detail
