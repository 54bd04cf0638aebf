#include "io/line_reader.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "base/threads.hpp"
#include "io/limits.hpp"

namespace thalweg::detail {
namespace {

/// A multiple of every encoding's unit.
constexpr std::size_t block_bytes = std::size_t{1} << 16U;

std::size_t in_whole_blocks(std::size_t bytes) { return (bytes / block_bytes + 1) * block_bytes; }

/// Returns the offset of the first line that begins at `offset` or later, or the file's size.
Index start_of_line_from(const InputFile& file, Index offset) {
  if (offset == 0) {
    return 0;
  }
  constexpr std::size_t searched_bytes = 4096;
  Index place = offset - 1;
  InputFile rest = file.part({place, file.known_bytes()});
  for (auto text = rest.peek(searched_bytes); !text.empty(); text = rest.peek(searched_bytes)) {
    const Index length = std::ranges::find_if(text, ends_line) - text.begin();
    place += length;
    rest.skip(length);
    if (length < std::ssize(text)) {
      return place + (rest.starts_with("\r\n") ? 2 : 1);
    }
  }
  return file.known_bytes();
}

}  // namespace

std::string_view take_line(std::string_view& text) {
  const std::string_view line(text.begin(), std::ranges::find_if(text, ends_line));
  text.remove_prefix(line.size());
  text.remove_prefix(text.starts_with("\r\n") ? 2 : std::min<std::size_t>(text.size(), 1));
  return line;
}

LineReader::LineReader(InputFile& file) : file_(file) {
  const Encoding encoding = detect_encoding(file.peek(4));
  std::string mark(encoding.mark_bytes, '\0');
  offset_ = static_cast<Index>(file.read(mark));
  if (encoding.unit_bytes > 1) {
    decoder_.emplace(encoding);
  }
}

bool LineReader::refill(std::size_t bytes) {
  if (first_ > 0) {
    std::ranges::copy(unread(), buffer_.begin());
    end_ -= first_;
    lines_end_ -= std::exchange(first_, 0);
  }
  const std::size_t old_end = end_;
  buffer_.resize(std::max(buffer_.size(), end_ + bytes));
  const std::size_t count = file_.read(std::span(buffer_).subspan(end_, bytes));
  end_ += count;
  if (decoder_) {
    const std::string wide = buffer_.substr(old_end, count);
    buffer_.resize(old_end);
    decoder_->append(wide, buffer_);
    end_ = buffer_.size();
  }
  if (count == 0) {
    if (end_ > lines_end_ && !ends_line(buffer_[end_ - 1])) {
      buffer_.insert(end_++, 1, '\n');
    }
    lines_end_ = end_;
    return false;
  }
  // A carriage return at the very end may yet be followed by its line feed.
  std::size_t place = end_ - (end_ > 0 && buffer_[end_ - 1] == '\r' ? 1 : 0);
  const std::size_t searched = std::max(lines_end_, old_end - std::min<std::size_t>(old_end, 1));
  while (place > searched && !ends_line(buffer_[place - 1])) {
    --place;
  }
  lines_end_ = place > searched ? place : lines_end_;
  return true;
}

std::string_view LineReader::peek(std::size_t bytes) {
  while (end_ - first_ < bytes || lines_end_ == first_) {
    if (end_ - lines_end_ > limits::line_bytes) {
      file_.fail_at(line_number_ + 1, fmt::format("the line is longer than the limit of {} bytes",
                                                  limits::line_bytes));
    }
    if (!refill(in_whole_blocks(bytes))) {
      break;
    }
  }
  return unread().substr(0, lines_end_ - first_);
}

void LineReader::read_ahead(std::size_t bytes) { file_.peek(in_whole_blocks(bytes)); }

void LineReader::skip(std::string_view peeked, Index lines) {
  first_ += peeked.size();
  offset_ += std::ssize(peeked);
  line_number_ += lines;
}

void LineReader::keep_part(int part, int parts) {
  // The last line may have been given an ending that the file does not have.
  const Index start = std::min(offset_, file_.known_bytes());
  const Range bytes = cpu::share(file_.known_bytes() - start, part, parts);
  file_ = file_.part({start_of_line_from(file_, start + bytes.first),
                      start_of_line_from(file_, start + bytes.end)});
  first_ = end_ = lines_end_ = 0;
  offset_ = 0;
}

std::optional<std::string_view> LineReader::next() {
  const std::string_view lines = peek(1);
  if (lines.empty()) {
    return std::nullopt;
  }
  std::string_view rest = lines;
  const std::string_view line = take_line(rest);
  skip(lines.substr(0, lines.size() - rest.size()), 1);
  return line;
}

}  // namespace thalweg::detail
