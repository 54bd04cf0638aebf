#include "io/npy_items.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "base/byte_order.hpp"
#include "base/tokens.hpp"
#include "io/npy.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail {
namespace {

/// IEEE's 16-bit format.
struct Half {
  std::uint16_t bits;

  explicit operator double() const {
    const int exponent = bits / 1024 % 32;
    const int fraction = bits % 1024;
    double size = std::ldexp(exponent > 0 ? 1024 + fraction : 2 * fraction, exponent - 25);
    if (exponent == 31) {
      size = fraction == 0 ? HUGE_VAL : std::nan("");
    }
    return bits >= 32768 ? -size : size;
  }
};

template <class Stored>
void append_as_doubles(std::span<const char> bytes, std::endian order,
                       std::vector<double>& values) {
  for (std::size_t at = 0; at + sizeof(Stored) <= bytes.size(); at += sizeof(Stored)) {
    values.push_back(static_cast<double>(load<Stored>(bytes.subspan(at), order)));
  }
}

struct ItemType {
  std::string_view code;
  Index bytes;
  NpyItems::Decode append;
};

template <class Stored>
constexpr ItemType item_type(std::string_view code) {
  return {code, sizeof(Stored), append_as_doubles<Stored>};
}

constexpr std::array item_types{
    item_type<double>("f8"),        item_type<float>("f4"),         item_type<std::int64_t>("i8"),
    item_type<std::int32_t>("i4"),  item_type<std::int16_t>("i2"),  item_type<std::int8_t>("i1"),
    item_type<std::uint64_t>("u8"), item_type<std::uint32_t>("u4"), item_type<std::uint16_t>("u2"),
    item_type<std::uint8_t>("u1"),  item_type<std::uint8_t>("b1"),  item_type<Half>("f2")};

/// The header is a Python dictionary with the keys descr, fortran_order and shape.
class Header {
public:
  explicit Header(InputFile& file) : file_(file) {
    const std::string preamble = read_exactly(npy_magic.size() + 2);
    if (!preamble.starts_with(npy_magic)) {
      file.fail("is not a .npy file");
    }
    const int version = static_cast<unsigned char>(preamble[npy_magic.size()]);
    if (version < 1 || version > 3) {
      file.fail(fmt::format("the .npy version is {}; versions 1 to 3 can be read", version));
    }
    const std::size_t length = version == 1
                                   ? load<std::uint16_t>(read_exactly(2), std::endian::little)
                                   : load<std::uint32_t>(read_exactly(4), std::endian::little);
    if (constexpr std::size_t longest = 65535; length > longest) {
      file.fail(fmt::format("the .npy header claims {} bytes; the limit is {}", length, longest));
    }
    text_ = read_exactly(length);
    std::ranges::replace(text_, '"', '\'');
  }

  /// Returns the number of bytes that come before the items.
  Index length() const { return length_; }

  /// Such as "<f8".
  std::string_view description() const { return between(value_of("descr"), '\'', '\'', "descr"); }

  std::endian byte_order() const {
    if (description().starts_with('>')) {
      return std::endian::big;
    }
    return description().starts_with('<') ? std::endian::little : std::endian::native;
  }

  Layout layout() const {
    const std::string_view value = value_of("fortran_order");
    if (!value.starts_with("True") && !value.starts_with("False")) {
      refuse("fortran_order");
    }
    return value.starts_with("True") ? Layout::column_major : Layout::row_major;
  }

  std::vector<Index> shape() const {
    std::string list(between(value_of("shape"), '(', ')', "shape"));
    // Python 2 marked long integers with an L.
    std::ranges::replace_if(list, [](char c) { return c == ',' || c == 'L'; }, ' ');
    std::vector<Index> extents;
    std::string_view rest = list;
    for (auto word = take_word(rest); !word.empty(); word = take_word(rest)) {
      const std::optional<Index> extent = parse_integer(word);
      if (!extent || *extent < 0 || *extent > max_dimension) {
        file_.fail(fmt::format("a dimension is {}; it must be a whole number from 0 to {}",
                               quote(word), max_dimension));
      }
      extents.push_back(*extent);
    }
    if (extents.size() > 3) {
      refuse_dimensions(file_, extents.size());
    }
    return extents;
  }

private:
  std::string read_exactly(std::size_t count) {
    std::string bytes(count, '\0');
    if (file_.read(bytes) != count) {
      file_.fail("the file ends inside its .npy header");
    }
    length_ += std::ssize(bytes);
    return bytes;
  }

  /// The text from the key's value on.
  std::string_view value_of(std::string_view key) const {
    const std::size_t colon = text_.find(':', text_.find(fmt::format("'{}'", key)));
    if (colon == std::string::npos) {
      refuse(key);
    }
    std::string_view value = std::string_view(text_).substr(colon + 1);
    skip_blanks(value);
    return value;
  }

  std::string_view between(std::string_view value, char open, char close,
                           std::string_view key) const {
    const std::size_t end = value.find(close, 1);
    if (!value.starts_with(open) || end == std::string_view::npos) {
      refuse(key);
    }
    return value.substr(1, end - 1);
  }

  [[noreturn]] void refuse(std::string_view key) const {
    file_.fail(fmt::format("the .npy header has no '{}' of a plain numeric array", key));
  }

  InputFile& file_;
  Index length_ = 0;
  std::string text_;
};

const ItemType& find_item_type(const InputFile& file, std::string_view description) {
  const bool has_order = description.find_first_of("<>|=") == 0;
  const std::string_view code = description.substr(has_order ? 1 : 0);
  if (code.starts_with('c')) {
    file.fail("the data is complex; only real arrays can be read");
  }
  const auto* const type = std::ranges::find(item_types, code, &ItemType::code);
  if (type == item_types.end()) {
    file.fail(fmt::format("the item type {} cannot be read; save float64, float32 or integers",
                          quote(description)));
  }
  return *type;
}

constexpr Index block_bytes = Index{1} << 16U;

}  // namespace

void refuse_dimensions(const InputFile& file, std::size_t count) {
  file.fail(
      fmt::format("the array has {} dimensions; it must have 1 or 2, or 3 for a stack", count));
}

NpyItems::NpyItems(InputFile& file) : file_(file) {
  const Header header(file);
  shape_ = header.shape();
  layout_ = header.layout();
  for (const Index extent : shape_) {
    if (__builtin_mul_overflow(size_, extent, &size_)) {
      file.fail("the header declares an array that is larger than any file");
    }
  }
  const ItemType& type = find_item_type(file, header.description());
  item_bytes_ = type.bytes;
  decode_ = type.append;
  byte_order_ = header.byte_order();
  if (file.known_bytes() > 0) {
    check_length(file.known_bytes() - header.length());
  }
}

void NpyItems::check_length(Index bytes) const {
  if (bytes / item_bytes_ != size_ || bytes % item_bytes_ != 0) {
    file_.fail(fmt::format("the header declares {} items, but the file holds {}{}", size_,
                           bytes / item_bytes_,
                           bytes % item_bytes_ != 0 ? " and part of one" : ""));
  }
}

void NpyItems::append_block(std::vector<double>& values) {
  const Index count = std::min(size_ - taken_, block_bytes / item_bytes_);
  bytes_.resize(count * item_bytes_);
  Index length = static_cast<Index>(file_.read(bytes_));
  decode_(std::span(bytes_).first(length), byte_order_, values);
  // The length of a pipe or a gzipped file shows only at its end.
  if (length < std::ssize(bytes_) || taken_ + count == size_) {
    bytes_.resize(block_bytes);
    while (const std::size_t more = file_.read(bytes_)) {
      length += static_cast<Index>(more);
    }
    check_length(taken_ * item_bytes_ + length);
  }
  taken_ += count;
}

void NpyItems::skip(Index count) {
  const Index in_block = std::min(count, std::ssize(block_) - used_);
  used_ += in_block;
  taken_ += count - in_block;
  file_.skip((count - in_block) * item_bytes_);
}

std::vector<double> NpyItems::read_all() {
  std::vector<double> values;
  // Memory grows with what the file holds, never with what its header claims.
  values.reserve(file_.known_bytes() > 0 ? size_ : 0);
  append_block(values);
  while (taken_ < size_) {
    append_block(values);
  }
  return values;
}

std::vector<double> NpyItems::read_all_by_rows() {
  std::vector<double> values = read_all();
  if (is_by_rows()) {
    return values;
  }
  const Index depth = shape_.size() == 3 ? shape_[2] : 1;
  std::vector<double> turned(values.size());
  for (Index k = 0; k < size_; ++k) {
    const Index rest = k / shape_[0];
    turned[(k % shape_[0] * shape_[1] + rest % shape_[1]) * depth + rest / shape_[1]] = values[k];
  }
  return turned;
}

void NpyItems::go_by_rows() {
  if (!is_by_rows()) {
    block_ = read_all_by_rows();
  }
}

std::string read_npy_text(InputFile& file) {
  const Header header(file);
  std::string text = file.read_rest();
  // Its letters are ASCII, in one byte or in four.
  std::erase(text, '\0');
  return text;
}

}  // namespace thalweg::detail
