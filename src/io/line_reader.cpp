#include "io/line_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cstring>

#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

using namespace std::string_view_literals;

constexpr std::size_t block_bytes = std::size_t{1} << 16U;

/// Narrows UTF-16 in place. The formats are ASCII, so other characters can only be in comments.
std::size_t narrow(std::span<char> text, bool big_endian) {
  const std::size_t count = text.size() / 2;
  for (std::size_t i = 0; i < count; ++i) {
    const char low = text[2 * i + (big_endian ? 1 : 0)];
    const char high = text[2 * i + (big_endian ? 0 : 1)];
    text[i] = high == 0 && static_cast<unsigned char>(low) < 0x80 ? low : '?';
  }
  return count;
}

}  // namespace

LineReader::LineReader(InputFile& file) : file_(file), buffer_(max_line_bytes + block_bytes) {
  detect_encoding();
}

void LineReader::detect_encoding() {
  const auto skip_mark = [&](std::string_view mark) {
    std::array<char, 3> skipped{};
    return file_.starts_with(mark) && file_.read(std::span(skipped).first(mark.size())) > 0;
  };
  if (skip_mark("\xFF\xFE") || file_.starts_with("%\0"sv)) {
    encoding_ = Encoding::utf16_little_endian;
  } else if (skip_mark("\xFE\xFF") || file_.starts_with("\0%"sv)) {
    encoding_ = Encoding::utf16_big_endian;
  } else {
    skip_mark("\xEF\xBB\xBF");
  }
}

bool LineReader::refill() {
  const std::size_t kept = unread_.size();
  if (kept > max_line_bytes) {
    ++line_number_;
    fail(fmt::format("the line is longer than the limit of {} bytes", max_line_bytes));
  }
  if (kept > 0) {
    std::memmove(buffer_.data(), unread_.data(), kept);
  }
  const std::span<char> space = std::span(buffer_).subspan(kept, block_bytes);
  std::size_t added = file_.read(space);
  if (encoding_ != Encoding::bytes) {
    added = narrow(space.first(added), encoding_ == Encoding::utf16_big_endian);
  }
  unread_ = {buffer_.data(), kept + added};
  return added > 0;
}

std::optional<std::string_view> LineReader::next() {
  if (after_carriage_return_ && (!unread_.empty() || refill()) && unread_.front() == '\n') {
    unread_.remove_prefix(1);
  }
  std::size_t length = 0;
  do {
    while (length < unread_.size() && unread_[length] != '\n' && unread_[length] != '\r') {
      ++length;
    }
  } while (length == unread_.size() && refill());
  if (unread_.empty()) {
    return std::nullopt;
  }

  const std::string_view line = unread_.substr(0, length);
  after_carriage_return_ = length < unread_.size() && unread_[length] == '\r';
  unread_.remove_prefix(std::min(length + 1, unread_.size()));
  ++line_number_;
  return line;
}

void LineReader::fail(std::string_view problem) const {
  throw InvalidInput(fmt::format("{}:{}: {}", file_.name(), line_number_, problem));
}

}  // namespace thalweg::detail
