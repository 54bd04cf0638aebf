// The entries of a sparse file on their way into a matrix.
#pragma once

#include "io/entry_router.hpp"
#include "io/input_file.hpp"
#include "io/readers.hpp"

namespace thalweg::detail {

/// A symmetric or skew-symmetric file may hold either triangle.
enum class Symmetry { general, symmetric, skew };

struct Shape {
  Index rows = 0;
  Index columns = 0;
  Symmetry symmetry = Symmetry::general;
};

/// Fails unless the dimensions are in range, and not far larger than `entries` entries could fill.
void check_shape(const InputFile& file, const Shape& shape, Index entries, const Reading& reading);

class EntryList {
public:
  EntryList(const InputFile& file, const Shape& shape, const Reading& reading);

  const Shape& shape() const { return shape_; }

  /// Reserves memory. The count must be one that the file is known to be large enough for.
  void reserve(Index entries);

  /// Declares that in a collective reading each entry is added on one rank only, and that the ranks
  /// follow the order of the file. The entries are then sent to their owners by to_matrix().
  /// `earlier` is the number of entries on the lower ranks, which only add_checked() needs.
  void split_among_ranks(Index earlier = 0);

  /// Whether an entry in this place would be kept. The list must not be split.
  bool needs(Index i, Index j) const {
    return is_transposed_ ? kept_.needs(j, i) : kept_.needs(i, j);
  }

  /// Adds an entry whose indices count from 0, and are known to be in range.
  void add(Index i, Index j, double value) {
    ++given_;
    if (is_transposed_) {
      std::swap(i, j);
    }
    if (router_) {
      router_->add(i, j, value);
    } else {
      kept_.add(i, j, value);
    }
  }

  /// Adds an entry whose indices count from 0. Fails if they are out of range.
  void add_checked(Index i, Index j, double value);

  /// Adds an item of a dense array, unless Reading says that it is of no use.
  void add_item(Index i, Index j, double value);

  /// Counts an entry that is not needed.
  void pass_over() { ++given_; }

  /// Returns a Csr with sorted rows, or for a share a Coo. A symmetric matrix is given as its lower
  /// triangle, and a skew-symmetric one in full. This is collective if the list is split.
  Matrix<double> to_matrix() &&;

private:
  Index kept_rows() const { return is_transposed_ ? shape_.columns : shape_.rows; }
  bool is_mirrored() const;
  void refuse_mirrored_pairs() const;

  const InputFile& file_;
  Shape shape_;
  const Reading& reading_;
  /// Whether the file has a single row where a vector is wanted.
  bool is_transposed_;
  Index earlier_ = 0;
  Index given_ = 0;
  EntrySieve kept_;
  std::optional<EntryRouter> router_;
};

/// Returns a dense array of which a share is wanted. take_items(range, add) must call add(value)
/// for the items of that range, in the order of `layout`. If the array is seekable, a rank of a
/// collective reading takes only a part of them, which for row-major order is its own rows.
template <class TakeItems>
Matrix<double> sift_dense(const InputFile& file, const Shape& shape, Layout layout,
                          const Reading& reading, const TakeItems& take_items) {
  EntryList list(file, shape, reading);
  const bool by_rows = layout == Layout::row_major;
  const Index length = std::max<Index>(by_rows ? shape.columns : shape.rows, 1);
  Range items{0, shape.rows * shape.columns};
  if (reading.comm != nullptr && file.is_seekable()) {
    list.split_among_ranks();
    const Index rows = shape.rows == 1 ? shape.columns : shape.rows;
    const Index width = items.end / std::max<Index>(rows, 1);
    const Range own = reading.part_to_read(rows);
    items = {own.first * width, own.end * width};
  }
  Index line = items.first / length;
  Index place = items.first % length;
  take_items(items, [&](double value) {
    list.add_item(by_rows ? line : place, by_rows ? place : line, value);
    if (++place == length) {
      place = 0;
      ++line;
    }
  });
  return std::move(list).to_matrix();
}

}  // namespace thalweg::detail
