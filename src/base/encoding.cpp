#include "base/encoding.hpp"

#include <array>
#include <bit>
#include <cstdint>
#include <utility>

#include "base/byte_order.hpp"

namespace thalweg::detail {
namespace {

using namespace std::string_view_literals;

constexpr char32_t replacement = 0xFFFD;
constexpr char32_t last_character = 0x10FFFF;

bool is_surrogate(char32_t code) { return code >= 0xD800 && code < 0xE000; }

void append_character(char32_t code, std::string& text) {
  code = is_surrogate(code) || code > last_character ? replacement : code;
  if (code < 0x80) {
    text += static_cast<char>(code);
    return;
  }
  const unsigned trailing = 1U + (code >= 0x800 ? 1 : 0) + (code >= 0x10000 ? 1 : 0);
  text += static_cast<char>((0xFF80U >> trailing) | (code >> (6 * trailing)));
  for (unsigned k = trailing; k-- > 0;) {
    text += static_cast<char>(0x80U | ((code >> (6 * k)) & 0x3FU));
  }
}

/// Removes a character from the front. False if what is there is not UTF-8.
bool skip_character(std::string_view& text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  const auto length = static_cast<std::size_t>(std::countl_one(lead));
  if (length == 0) {
    text.remove_prefix(1);
    return true;
  }
  if (length == 1 || length > 4 || length > text.size()) {
    return false;
  }
  char32_t code = lead & (0x7FU >> length);
  for (const char byte : text.substr(1, length - 1)) {
    if (std::countl_one(static_cast<unsigned char>(byte)) != 1) {
      return false;
    }
    code = (code << 6U) | (static_cast<unsigned char>(byte) & 0x3FU);
  }
  text.remove_prefix(length);
  constexpr std::array<char32_t, 5> least{0, 0, 0x80, 0x800, 0x10000};
  return code >= least[length] && code <= last_character && !is_surrogate(code);
}

}  // namespace

Encoding detect_encoding(std::string_view start) {
  constexpr std::array marks{std::pair{"\xFF\xFE\0\0"sv, Encoding{4, false, 4}},
                             std::pair{"\0\0\xFE\xFF"sv, Encoding{4, true, 4}},
                             std::pair{"\xFF\xFE"sv, Encoding{2, false, 2}},
                             std::pair{"\xFE\xFF"sv, Encoding{2, true, 2}},
                             std::pair{"\xEF\xBB\xBF"sv, Encoding{1, false, 3}}};
  for (const auto& [mark, encoding] : marks) {
    if (start.starts_with(mark)) {
      return encoding;
    }
  }
  // Without a mark, UTF-16 shows by the empty halves of its first two characters.
  const bool alternates = start.size() >= 4 && (start[0] == 0) != (start[1] == 0) &&
                          (start[0] == 0) == (start[2] == 0) && (start[1] == 0) == (start[3] == 0);
  return alternates ? Encoding{2, start[0] == 0, 0} : Encoding{};
}

void WideDecoder::append(std::string_view bytes, std::string& text) {
  const std::endian order = encoding_.big_endian ? std::endian::big : std::endian::little;
  for (; bytes.size() >= encoding_.unit_bytes; bytes.remove_prefix(encoding_.unit_bytes)) {
    const char32_t unit = encoding_.unit_bytes == 2 ? load<std::uint16_t>(bytes, order)
                                                    : load<std::uint32_t>(bytes, order);
    const char32_t first = std::exchange(pending_, 0);
    if (first != 0 && is_surrogate(unit) && unit >= 0xDC00) {
      append_character(0x10000 + ((first - 0xD800) << 10U) + (unit - 0xDC00), text);
      continue;
    }
    if (first != 0) {
      append_character(replacement, text);
    }
    if (is_surrogate(unit) && unit < 0xDC00) {
      pending_ = unit;
    } else {
      append_character(unit, text);
    }
  }
  if (!bytes.empty()) {
    append_character(replacement, text);
  }
}

bool is_utf8(std::string_view text) {
  while (!text.empty()) {
    if (!skip_character(text)) {
      return false;
    }
  }
  return true;
}

std::string as_utf8(std::string_view text) {
  if (is_utf8(text)) {
    return std::string(text);
  }
  // Bytes 0x80 to 0x9F. All others have their own numbers.
  constexpr std::u16string_view windows = u"€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8DŽ\x8F\x90‘’“”•–—˜™š›œ\x9DžŸ";
  std::string converted;
  for (const char c : text) {
    const auto byte = static_cast<unsigned char>(c);
    append_character(byte >= 0x80 && byte < 0xA0 ? windows[byte - 0x80] : byte, converted);
  }
  return converted;
}

std::string printable(std::string_view text) {
  std::string shown;
  for (const char c : as_utf8(text)) {
    const auto byte = static_cast<unsigned char>(c);
    if (byte < 0xA0 && shown.ends_with('\xC2')) {
      shown.back() = ' ';
    } else {
      shown += byte < 0x20 || byte == 0x7F ? ' ' : c;
    }
  }
  return shown;
}

}  // namespace thalweg::detail
