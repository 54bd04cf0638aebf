// Everything is big-endian. The file does not say how wide its integers and its values are: the
// first shows in the class number, and the second in where the next object begins.
#include <fmt/core.h>

#include <cmath>
#include <cstdint>
#include <vector>

#include "base/byte_order.hpp"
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

/// Consecutive numbers of 4 or 8 bytes.
struct Items {
  std::string_view bytes;
  Index width = 0;

  Index size() const { return std::ssize(bytes) / width; }
  Index integer(Index k) const {
    const std::string_view item = bytes.substr(k * width);
    return width == 4 ? load<std::int32_t>(item, std::endian::big)
                      : load<std::int64_t>(item, std::endian::big);
  }
  double real(Index k) const {
    const std::string_view item = bytes.substr(k * width);
    return width == 4 ? load<float>(item, std::endian::big) : load<double>(item, std::endian::big);
  }
};

/// The class that these bytes begin with, as an integer of either width; or 0.
Index class_at(std::string_view bytes) {
  for (const Index width : {4, 8}) {
    if (const Items items{bytes, width}; items.size() > 0 && is_class(items.integer(0))) {
      return items.integer(0);
    }
  }
  return 0;
}

/// Doubles that are cut off half-way are as long as whole floats. Their lower halves give them
/// away, being all zero or of any size at all.
bool are_halves_of_doubles(const Items& floats) {
  const Index pairs = floats.size() / 2;
  Index zeros = 0;
  Index wild = 0;
  for (Index k = 0; k < pairs; ++k) {
    const double size = std::abs(floats.real(2 * k + 1));
    zeros += size == 0 ? 1 : 0;
    wild += size == 0 || (size > 1e-30 && size < 1e30) ? 0 : 1;
  }
  return pairs > 0 && (2 * zeros > pairs || 16 * wild > pairs);
}

class ObjectReader {
public:
  ObjectReader(const InputFile& file, std::string_view bytes, const Reading& reading)
      : file_(file), rest_(bytes), reading_(reading), integer_bytes_(bytes[1] != 0 ? 4 : 8) {}

  FileContents read() {
    const Index kind = take_class();
    if (kind == vector_class) {
      return {take_dense({take_integers(1, "length").integer(0), 1})};
    }
    if (kind != matrix_class) {
      file_.fail("its first PETSc object is neither a Mat nor a Vec");
    }
    const Items sizes = take_integers(3, "sizes");
    const Shape shape{sizes.integer(0), sizes.integer(1)};
    FileContents contents{sizes.integer(2) == dense_mark ? take_dense(shape)
                                                         : take_sparse(shape, sizes.integer(2))};
    if (!rest_.empty() && take_class() == vector_class &&
        take_integers(1, "length").integer(0) == shape.rows) {
      contents.right_sides = take_dense({shape.rows, 1});
    }
    return contents;
  }

private:
  Index take_class() {
    const Index kind = class_at(rest_);
    take_integers(1, "class numbers");
    return kind;
  }

  Items take(Index count, Index width, std::string_view what) {
    if (count < 0 || count > std::ssize(rest_) / width) {
      file_.fail(fmt::format("the header declares {} {}, but the file holds {}", count, what,
                             std::ssize(rest_) / width));
    }
    const Items items{rest_.substr(0, count * width), width};
    rest_.remove_prefix(count * width);
    return items;
  }

  Items take_integers(Index count, std::string_view what) {
    return take(count, integer_bytes_, what);
  }

  Items take_values(Index count) {
    for (const Index width : {4, 8, 16}) {
      if (value_bytes_ == 0 && count > 0 && count <= std::ssize(rest_) / width) {
        const std::string_view after = rest_.substr(count * width);
        value_bytes_ = after.empty() || class_at(after) != 0 ? width : 0;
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
                      count, rest_.size()));
    }
    return take(count, std::max<Index>(value_bytes_, 4), "values");
  }

  Matrix<double> take_dense(const Shape& shape) {
    check_shape(file_, shape, std::ssize(rest_), reading_);
    const Items items = take_values(shape.rows * shape.columns);
    check_shape(file_, shape, items.size(), reading_);
    std::vector<double> values(items.size());
    for (Index k = 0; k < items.size(); ++k) {
      values[k] = items.real(k);
    }
    return owning_dense(shape.rows, shape.columns, std::move(values), Layout::row_major);
  }

  Matrix<double> take_sparse(const Shape& shape, Index entries) {
    EntryList list(file_, shape, reading_);
    const Items lengths = take_integers(shape.rows, "rows");
    const Items columns = take_integers(entries, "entries");
    const Items values = take_values(entries);
    if (values.width == 4 && rest_.empty() && are_halves_of_doubles(values)) {
      file_.fail("the file seems to end half-way through its values");
    }
    list.reserve(entries);
    Index k = 0;
    for (Index i = 0; i < shape.rows; ++i) {
      const Index length = lengths.integer(i);
      if (length < 0 || length > entries - k) {
        file_.fail(fmt::format("row {} has the length {}, but {} of the {} entries are left", i + 1,
                               length, entries - k, entries));
      }
      for (const Index end = k + length; k < end; ++k) {
        list.add_checked(i, columns.integer(k), values.real(k));
      }
    }
    if (k != entries) {
      file_.fail(fmt::format("the header declares {} entries, but the rows hold {}", entries, k));
    }
    return std::move(list).to_matrix();
  }

  const InputFile& file_;
  std::string_view rest_;
  const Reading& reading_;
  Index integer_bytes_;
  /// 0 until the first values have shown it.
  Index value_bytes_ = 0;
};

}  // namespace

bool is_petsc_binary(std::string_view start) { return class_at(start) != 0; }

FileContents read_petsc_binary(InputFile& file, const Reading& reading) {
  const std::string bytes = file.read_rest();
  return ObjectReader(file, bytes, reading).read();
}

}  // namespace thalweg::detail
