#include "base/output_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <atomic>
#include <cerrno>
#include <utility>

#include "base/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

namespace fs = std::filesystem;

/// A device, a pipe or a socket, which cannot be replaced by renaming.
bool is_special(const fs::path& path) {
  std::error_code ignored;
  return fs::is_other(path, ignored);
}

constexpr unsigned buffer_bytes = 1U << 17U;
constexpr const char* own_descriptors = "/proc/self/fd";

/// Calls create(name) with new names in the folder until one is free. Empty if it fails otherwise.
template <class Create>
fs::path claim_name(const fs::path& folder, const Create& create) {
  static std::atomic<unsigned> counter;
  do {
    fs::path name = folder / fmt::format(".thalweg-{}-{}.tmp", getpid(), counter++);
    if (create(name)) {
      return name;
    }
  } while (errno == EEXIST);
  return {};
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
  // "T" writes the bytes as they are. Level 1 keeps within the limit on inflation.
  stream_ = gzdopen(descriptor_, lower_case(path.extension().string()) == ".gz" ? "wb1" : "wbT");
  if (stream_ == nullptr) {
    close(descriptor_);
    discard();
    throw OutOfMemory(fmt::format("{}: out of memory", name_));
  }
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
  if (!replacing && errno != ENOENT) {
    fail_to_create(errno);
  }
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
  // A file without a name leaves nothing behind, however the process ends.
  const fs::path folder = target_.has_parent_path() ? target_.parent_path() : ".";
  if (access(own_descriptors, X_OK) == 0) {
    descriptor_ = open(folder.c_str(), O_TMPFILE | O_WRONLY | O_CLOEXEC, 0666);
  }
  is_unnamed_ = descriptor_ >= 0;
  if (!is_unnamed_) {
    temporary_ = claim_name(folder, [&](const fs::path& name) {
      descriptor_ = open(name.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
      return descriptor_ >= 0;
    });
  }
  if (descriptor_ >= 0 && replacing) {
    fchmod(descriptor_, existing.st_mode & 0777U);
  }
}

void OutputFile::write(std::string_view bytes) {
  // zlib collects pieces that are smaller than its buffer before it compresses them, so the file's
  // bytes do not depend on how the caller divides its data.
  for (std::size_t done = 0; done < bytes.size(); done += buffer_bytes / 2) {
    const std::string_view piece = bytes.substr(done, buffer_bytes / 2);
    if (gzfwrite(piece.data(), 1, piece.size(), stream_) != piece.size()) {
      fail_to_write();
    }
  }
}

bool OutputFile::link_temporary() {
  const std::string self = fmt::format("{}/{}", own_descriptors, descriptor_);
  temporary_ = claim_name(target_.parent_path(), [&](const fs::path& name) {
    return linkat(AT_FDCWD, self.c_str(), AT_FDCWD, name.c_str(), AT_SYMLINK_FOLLOW) == 0;
  });
  return !temporary_.empty();
}

void OutputFile::commit() {
  const bool direct = temporary_.empty() && !is_unnamed_;
  if (gzflush(stream_, Z_FINISH) != Z_OK || (!direct && fsync(descriptor_) != 0) ||
      (is_unnamed_ && !link_temporary()) || gzclose(std::exchange(stream_, nullptr)) != Z_OK ||
      (!direct && rename(temporary_.c_str(), target_.c_str()) != 0)) {
    fail_to_write();
  }
  temporary_.clear();
}

void write_text_file(const fs::path& path, std::string_view text) {
  OutputFile file(path);
  file.write(text);
  file.commit();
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
