#include "io/input_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "io/limits.hpp"
#include "thalweg/error.hpp"
#include "thalweg/io.hpp"

namespace thalweg::detail {

InputFile::InputFile(const std::filesystem::path& path)
    : name_(path == standard_input ? "standard input" : path.string()) {
  const int descriptor = path == standard_input ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                                : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) {
    fail("cannot be opened: " + std::generic_category().message(errno));
  }
  file_ = {gzdopen(descriptor, "rb"), gzclose};
  if (!file_) {
    close(descriptor);
    throw OutOfMemory(name_ + ": out of memory");
  }
  constexpr unsigned buffer_bytes = 1U << 17U;
  gzbuffer(file_.get(), buffer_bytes);
  struct stat facts{};
  if (fstat(descriptor, &facts) == 0 && S_ISREG(facts.st_mode) && gzdirect(file_.get()) == 1) {
    known_bytes_ = facts.st_size;
  }
}

InputFile::InputFile(std::string name, std::string bytes)
    : name_(std::move(name)), known_bytes_(std::ssize(bytes)), held_(std::move(bytes)) {}

std::size_t InputFile::read(std::span<char> target) {
  const std::size_t kept = held_.copy(target.data(), target.size(), used_);
  used_ += kept;
  return kept + read_from_file(target.subspan(kept));
}

std::string InputFile::read_rest() {
  std::string bytes;
  bytes.reserve(known_bytes_);
  std::string block(std::size_t{1} << 16U, '\0');
  while (const std::size_t length = read(block)) {
    bytes.append(block, 0, length);
  }
  return bytes;
}

std::string_view InputFile::peek(std::size_t count) {
  if (const std::size_t held = held_.size() - used_; held < count) {
    held_.erase(0, std::exchange(used_, 0));
    held_.resize(count);
    held_.resize(held + read_from_file(std::span(held_).subspan(held)));
  }
  return std::string_view(held_).substr(used_, count);
}

void InputFile::fail(std::string_view problem) const {
  throw InvalidInput(fmt::format("{}: {}", name_, problem));
}

void InputFile::fail_at(Index line, std::string_view problem) const {
  throw InvalidInput(fmt::format("{}:{}: {}", name_, line, problem));
}

void InputFile::check_inflation(Index packed_bytes, Index inflated_bytes) const {
  if (const Index limit = limits::inflated_bytes_for(packed_bytes); inflated_bytes > limit) {
    fail(
        fmt::format("{} compressed bytes inflate to more than their limit of {}; if the file is "
                    "sound, give it uncompressed",
                    packed_bytes, limit));
  }
}

std::size_t InputFile::read_from_file(std::span<char> target) {
  if (!file_ || target.empty()) {
    return 0;
  }
  const std::size_t count = gzfread(target.data(), 1, target.size(), file_.get());
  const int system_error = errno;
  int error = Z_OK;
  gzerror(file_.get(), &error);
  if (error == Z_ERRNO) {
    fail("cannot be read: " + std::generic_category().message(system_error));
  }
  if (error != Z_OK) {
    fail(error == Z_BUF_ERROR ? "the gzip data is cut short" : "the gzip data is damaged");
  }
  bytes_read_ += static_cast<Index>(count);
  if (bytes_read_ > limits::inflated_bytes_for(0) && gzdirect(file_.get()) == 0) {
    check_inflation(gzoffset(file_.get()), bytes_read_);
  }
  return count;
}

}  // namespace thalweg::detail
