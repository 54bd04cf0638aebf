// Brings text to UTF-8.
#pragma once

#include <string>
#include <string_view>

namespace thalweg::detail {

/// How characters are stored. Units of one byte are UTF-8 or a code page.
struct Encoding {
  std::size_t unit_bytes = 1;
  bool big_endian = false;
  /// The length of the byte-order mark, or 0 if there is none.
  std::size_t mark_bytes = 0;
};

/// Detects the encoding from a text's first four bytes.
Encoding detect_encoding(std::string_view start);

/// Turns UTF-16 or UTF-32 into UTF-8, a block at a time.
class WideDecoder {
public:
  explicit WideDecoder(Encoding encoding) : encoding_(encoding) {}

  /// Decodes `bytes` and appends them to `text`. An incomplete code unit at their end becomes a
  /// replacement character.
  void append(std::string_view bytes, std::string& text);

private:
  Encoding encoding_;
  /// The first half of a surrogate pair, or 0.
  char32_t pending_ = 0;
};

bool is_utf8(std::string_view text);

/// Returns the text itself if it is UTF-8, and otherwise decodes it as Windows-1252. Texts that
/// differ in another code page stay different.
std::string as_utf8(std::string_view text);

/// Returns UTF-8 that is safe to show, with blanks in place of control characters.
std::string printable(std::string_view text);

}  // namespace thalweg::detail
