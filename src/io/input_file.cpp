#include "io/input_file.hpp"

#include <fmt/core.h>
#include <zlib.h>

#include <algorithm>
#include <cerrno>
#include <system_error>

#include "thalweg/error.hpp"

namespace thalweg::detail {

void InputFile::Close::operator()(gzFile_s* file) const { gzclose(file); }

InputFile::InputFile(const std::filesystem::path& path)
    : name_(path.string()), file_(gzopen(path.c_str(), "rbe")) {
  if (!file_) {
    fail("cannot be opened: " + std::generic_category().message(errno));
  }
  constexpr unsigned buffer_bytes = 1U << 17U;
  gzbuffer(file_.get(), buffer_bytes);
}

std::size_t InputFile::read(std::span<char> target) {
  const std::size_t kept = looked_at_.copy(target.data(), target.size());
  looked_at_.erase(0, kept);
  return kept + read_from_file(target.subspan(kept));
}

bool InputFile::starts_with(std::string_view prefix) {
  if (const std::size_t kept = looked_at_.size(); kept < prefix.size()) {
    looked_at_.resize(prefix.size());
    looked_at_.resize(kept + read_from_file(std::span(looked_at_).subspan(kept)));
  }
  return looked_at_.starts_with(prefix);
}

void InputFile::fail(std::string_view problem) const {
  throw InvalidInput(fmt::format("{}: {}", name_, problem));
}

std::size_t InputFile::read_from_file(std::span<char> target) {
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
  return count;
}

}  // namespace thalweg::detail
