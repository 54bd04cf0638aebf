// Everything is big-endian. The file does not say how wide its integers and its values are: the
// first shows in the class number, and the second in where the next object begins.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>
#include <vector>

#include "base/byte_order.hpp"
#include "base/threads.hpp"
#include "io/entry_list.hpp"
#include "io/readers.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {
namespace {

constexpr Index vector_class = 1211214;
constexpr Index matrix_class = 1211216;
/// In the place of a matrix's count of entries.
constexpr Index dense_mark = -1;

bool is_class(Index number) { return number >= 1211211 && number <= 1211230; }

Index integer_in(std::string_view bytes, Index width) {
  return width == 4 ? load<std::int32_t>(bytes, std::endian::big)
                    : load<std::int64_t>(bytes, std::endian::big);
}

/// The class that these bytes begin with, as an integer of either width; or 0.
Index class_at(std::string_view bytes) {
  for (const Index width : {4, 8}) {
    if (std::ssize(bytes) >= width && is_class(integer_in(bytes, width))) {
      return integer_in(bytes, width);
    }
  }
  return 0;
}

/// Consecutive numbers of 4 or 8 bytes, which are read in order.
class Items {
public:
  Items(InputFile bytes, Index width) : bytes_(std::move(bytes)), width_(width) {}

  Index size() const { return bytes_.known_bytes() / width_; }
  Index width() const { return width_; }
  Items part(Range items) const {
    return {bytes_.part({items.first * width_, items.end * width_}), width_};
  }

  Index next_integer() { return integer_in(next(), width_); }
  double next_real() {
    const std::string_view item = next();
    return width_ == 4 ? load<float>(item, std::endian::big) : load<double>(item, std::endian::big);
  }

private:
  std::string_view next() {
    if (used_ == block_.size()) {
      refill();
    }
    return {&block_[std::exchange(used_, used_ + width_)], static_cast<std::size_t>(width_)};
  }

  [[gnu::noinline]] void refill() {
    constexpr Index block_bytes = Index{1} << 16U;
    block_.resize(std::min(block_bytes, bytes_.known_bytes()));
    block_.resize(bytes_.read(block_) / width_ * width_);
    used_ = 0;
    if (block_.empty()) {
      bytes_.fail("has become shorter while it was read");
    }
  }

  InputFile bytes_;
  Index width_;
  std::string block_;
  std::size_t used_ = 0;
};

/// Doubles that are cut off half-way are as long as whole floats. Their lower halves give them
/// away, being all zero or of any size at all. If there are several ranks, each examines a part.
bool are_halves_of_doubles(const Items& floats, Comm* comm) {
  const Index pairs = floats.size() / 2;
  const Range own =
      comm != nullptr ? cpu::share(pairs, comm->rank(), comm->count()) : Range{0, pairs};
  Items halves = floats.part({2 * own.first, 2 * own.end});
  Index zeros = 0;
  Index wild = 0;
  for (Index k = own.first; k < own.end; ++k) {
    halves.next_real();
    const double size = std::abs(halves.next_real());
    zeros += size == 0 ? 1 : 0;
    wild += size == 0 || (size > 1e-30 && size < 1e30) ? 0 : 1;
  }
  if (comm != nullptr) {
    zeros = sum_over_ranks(*comm, zeros);
    wild = sum_over_ranks(*comm, wild);
  }
  return pairs > 0 && (2 * zeros > pairs || 16 * wild > pairs);
}

/// Returns the sum of the lengths, but no more than `most`. A negative one counts as 0.
Index sum_of_lengths(const std::vector<Index>& lengths, Index most) {
  Index sum = 0;
  for (const Index length : lengths) {
    sum += std::clamp<Index>(length, 0, most - sum);
  }
  return sum;
}

class ObjectReader {
public:
  ObjectReader(InputFile& file, const Reading& reading)
      : file_(file), reading_(reading), integer_bytes_(file.peek(2)[1] != 0 ? 4 : 8) {}

  FileContents read() {
    const Index kind = take_class();
    if (kind == vector_class) {
      return {take_dense({take_integers(1, "length").next_integer(), 1})};
    }
    if (kind != matrix_class) {
      file_.fail("its first PETSc object is neither a Mat nor a Vec");
    }
    Items sizes = take_integers(3, "sizes");
    const Shape shape{sizes.next_integer(), sizes.next_integer()};
    const Index entries = sizes.next_integer();
    FileContents contents{entries == dense_mark ? take_dense(shape) : take_sparse(shape, entries)};
    if (bytes_left() > 0 && take_class() == vector_class &&
        take_integers(1, "length").next_integer() == shape.rows) {
      contents.right_sides = take_dense({shape.rows, 1});
    }
    return contents;
  }

private:
  Index bytes_left() const { return file_.known_bytes() - offset_; }

  /// Returns the class that stands after so many more bytes, or 0.
  Index class_after(Index bytes) const {
    return class_at(file_.part({offset_ + bytes, file_.known_bytes()}).peek(8));
  }

  Index take_class() {
    const Index kind = class_after(0);
    take_integers(1, "class numbers");
    return kind;
  }

  Items take(Index count, Index width, std::string_view what) {
    if (count < 0 || count > bytes_left() / width) {
      file_.fail(fmt::format("the header declares {} {}, but the file holds {}", count, what,
                             bytes_left() / width));
    }
    const Index first = std::exchange(offset_, offset_ + count * width);
    return {file_.part({first, offset_}), width};
  }

  Items take_integers(Index count, std::string_view what) {
    return take(count, integer_bytes_, what);
  }

  Items take_values(Index count) {
    for (const Index width : {4, 8, 16}) {
      if (value_bytes_ == 0 && count > 0 && count <= bytes_left() / width) {
        value_bytes_ = count * width == bytes_left() || class_after(count * width) != 0 ? width : 0;
      }
    }
    if (value_bytes_ == 16) {
      file_.fail(
          "the data is complex, or in quadruple precision; only float and double can be read");
    }
    if (value_bytes_ == 0 && count > 0) {
      file_.fail(
          fmt::format("the header declares {} values, but the {} bytes that are left are "
                      "not so many floats or doubles",
                      count, bytes_left()));
    }
    return take(count, std::max<Index>(value_bytes_, 4), "values");
  }

  Matrix<double> take_dense(const Shape& shape) {
    check_shape(file_, shape, bytes_left(), reading_);
    Items items = take_values(shape.rows * shape.columns);
    check_shape(file_, shape, items.size(), reading_);
    if (reading_.share) {
      return sift_dense(file_, shape, Layout::row_major, reading_, [&](Range own, const auto& add) {
        Items own_items = items.part(own);
        for (Index k = own.first; k < own.end; ++k) {
          add(own_items.next_real());
        }
      });
    }
    std::vector<double> values(items.size());
    std::ranges::generate(values, [&] { return items.next_real(); });
    return owning_dense(shape.rows, shape.columns, std::move(values), Layout::row_major);
  }

  Matrix<double> take_sparse(const Shape& shape, Index entries) {
    EntryList list(file_, shape, reading_);
    const Range rows = reading_.part_to_read(shape.rows);
    Items stored_lengths = take_integers(shape.rows, "rows").part(rows);
    Items columns = take_integers(entries, "entries");
    Items values = take_values(entries);
    if (values.width() == 4 && bytes_left() == 0 && are_halves_of_doubles(values, reading_.comm)) {
      file_.fail("the file seems to end half-way through its values");
    }
    list.reserve(entries);
    std::vector<Index> lengths(rows.size());
    std::ranges::generate(lengths, [&] { return stored_lengths.next_integer(); });
    Index k = 0;
    if (reading_.comm != nullptr) {
      // Bad lengths misplace only the later ranks, whose errors are not the first.
      k = std::min(place_among_ranks(*reading_.comm, sum_of_lengths(lengths, entries)).first,
                   entries);
      columns = columns.part({k, entries});
      values = values.part({k, entries});
      list.split_among_ranks(k);
    }
    for (Index i = rows.first; i < rows.end; ++i) {
      const Index length = lengths[i - rows.first];
      if (length < 0 || length > entries - k) {
        file_.fail(fmt::format("row {} has the length {}, but {} of the {} entries are left", i + 1,
                               length, entries - k, entries));
      }
      for (const Index end = k + length; k < end; ++k) {
        list.add_checked(i, columns.next_integer(), values.next_real());
      }
    }
    if (rows.end == shape.rows && k != entries) {
      file_.fail(fmt::format("the header declares {} entries, but the rows hold {}", entries, k));
    }
    return std::move(list).to_matrix();
  }

  const InputFile& file_;
  const Reading& reading_;
  Index integer_bytes_;
  /// 0 until the first values have shown it.
  Index value_bytes_ = 0;
  Index offset_ = 0;
};

}  // namespace

bool is_petsc_binary(std::string_view start) { return class_at(start) != 0; }

FileContents read_petsc_binary(InputFile& file, const Reading& reading) {
  // The width of the values shows only after them.
  file.make_seekable();
  return ObjectReader(file, reading).read();
}

}  // namespace thalweg::detail
