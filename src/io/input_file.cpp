#include "io/input_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <system_error>
#include <utility>

#include "io/limits.hpp"
#include "thalweg/io.hpp"

namespace thalweg::detail {
namespace {

constexpr std::size_t block_bytes = std::size_t{1} << 16U;

/// Fills `target`, unless the file ends first. Throws std::system_error if reading fails.
std::size_t read_from_offset(int descriptor, Index offset, std::span<char> target) {
  Index done = 0;
  while (done < std::ssize(target)) {
    const Index count =
        pread(descriptor, target.data() + done, target.size() - done, offset + done);
    if (count == 0) {
      break;
    }
    if (count < 0 && errno != EINTR) {
      throw std::system_error(errno, std::generic_category());
    }
    done += std::max<Index>(count, 0);
  }
  return done;
}

}  // namespace

LineError::LineError(std::string_view file, Index line, std::string_view problem)
    : InvalidInput(fmt::format("{}:{}: {}", file, line, problem)),
      line_(line),
      problem_offset_(fmt::formatted_size("{}:{}: ", file, line)) {}

InputFile::InputFile(const std::filesystem::path& path)
    : name_(path == standard_input ? "standard input" : path.string()) {
  const int descriptor = path == standard_input ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                                : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) {
    fail("cannot be opened: " + std::generic_category().message(errno));
  }
  zlib_ = {gzdopen(descriptor, "rb"), gzclose};
  if (!zlib_) {
    close(descriptor);
    throw OutOfMemory(name_ + ": out of memory");
  }
  constexpr unsigned buffer_bytes = 1U << 17U;
  gzbuffer(zlib_.get(), buffer_bytes);
  struct stat facts{};
  if (fstat(descriptor, &facts) != 0 || !S_ISREG(facts.st_mode)) {
    return;
  }
  // Standard input may begin in the middle of a file.
  const Index start = lseek(descriptor, 0, SEEK_CUR);
  known_bytes_ = gzdirect(zlib_.get()) == 1 ? std::max<Index>(facts.st_size - start, 0) : 0;
  if (known_bytes_ > 0 && path != standard_input) {
    read_at_ = [owner = zlib_, descriptor, start](Index offset, std::span<char> target) {
      return read_from_offset(descriptor, start + offset, target);
    };
  }
}

InputFile::InputFile(std::string name, std::string bytes)
    : name_(std::move(name)), known_bytes_(std::ssize(bytes)) {
  const auto shared = std::make_shared<const std::string>(std::move(bytes));
  read_at_ = [shared](Index offset, std::span<char> target) {
    return shared->copy(target.data(), target.size(), offset);
  };
}

InputFile::InputFile(std::string name, Stream stream, Index bytes)
    : name_(std::move(name)), known_bytes_(bytes), stream_(std::move(stream)) {}

std::size_t InputFile::read(std::span<char> target) {
  const std::size_t kept = held_.copy(target.data(), target.size(), used_);
  used_ += kept;
  return kept + read_from_source(target.subspan(kept));
}

std::string InputFile::read_rest() {
  std::string bytes;
  bytes.reserve(stream_ ? 0 : known_bytes_);
  std::string block(block_bytes, '\0');
  while (const std::size_t length = read(block)) {
    bytes.append(block, 0, length);
  }
  return bytes;
}

void InputFile::skip(Index count) {
  const Index held = std::min<Index>(count, static_cast<Index>(held_.size() - used_));
  used_ += held;
  count -= held;
  if (is_seekable()) {
    bytes_read_ += std::min(count, known_bytes_ - bytes_read_);
    return;
  }
  std::string block(block_bytes, '\0');
  for (; count > 0; count -= std::ssize(block)) {
    block.resize(std::min(count, std::ssize(block)));
    if (read_from_source(block) < block.size()) {
      return;
    }
  }
}

std::string_view InputFile::peek(std::size_t count) {
  if (const std::size_t held = held_.size() - used_; held < count) {
    held_.erase(0, std::exchange(used_, 0));
    held_.resize(count);
    held_.resize(held + read_from_source(std::span(held_).subspan(held)));
  }
  return std::string_view(held_).substr(used_, count);
}

void InputFile::make_seekable() {
  if (!is_seekable()) {
    *this = InputFile(name_, read_rest());
  }
}

InputFile InputFile::part(Range bytes, std::string name) const {
  InputFile file(std::move(name), Stream(), bytes.size());
  file.read_at_ = read_at_;
  file.origin_ = origin_ + bytes.first;
  return file;
}

void InputFile::fail(std::string_view problem) const {
  throw InvalidInput(fmt::format("{}: {}", name_, problem));
}

void InputFile::fail_at(Index line, std::string_view problem) const {
  throw LineError(name_, line, problem);
}

void InputFile::check_inflation(Index packed_bytes, Index inflated_bytes) const {
  if (const Index limit = limits::inflated_bytes_for(packed_bytes); inflated_bytes > limit) {
    fail(
        fmt::format("{} compressed bytes inflate to more than their limit of {}; if the file is "
                    "sound, give it uncompressed",
                    packed_bytes, limit));
  }
}

std::size_t InputFile::read_from_source(std::span<char> target) {
  if (target.empty()) {
    return 0;
  }
  if (!is_seekable()) {
    return stream_ ? stream_(target) : read_through_zlib(target);
  }
  try {
    const Index wanted = std::min(std::ssize(target), known_bytes_ - bytes_read_);
    const std::size_t count = read_at_(origin_ + bytes_read_, target.first(wanted));
    bytes_read_ += static_cast<Index>(count);
    return count;
  } catch (const std::system_error& error) {
    fail("cannot be read: " + error.code().message());
  }
}

std::size_t InputFile::read_through_zlib(std::span<char> target) {
  const std::size_t count = gzfread(target.data(), 1, target.size(), zlib_.get());
  const int system_error = errno;
  int error = Z_OK;
  gzerror(zlib_.get(), &error);
  if (error == Z_ERRNO) {
    fail("cannot be read: " + std::generic_category().message(system_error));
  }
  if (error != Z_OK) {
    fail(error == Z_BUF_ERROR ? "the gzip data is cut short" : "the gzip data is damaged");
  }
  bytes_read_ += static_cast<Index>(count);
  if (bytes_read_ > limits::inflated_bytes_for(0) && gzdirect(zlib_.get()) == 0) {
    check_inflation(gzoffset(zlib_.get()), bytes_read_);
  }
  return count;
}

}  // namespace thalweg::detail
