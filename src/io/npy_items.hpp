// The header of a .npy file, and its items as doubles.
#pragma once

#include <bit>
#include <vector>

#include "io/input_file.hpp"
#include "thalweg/matrix.hpp"

namespace thalweg::detail {

class NpyItems {
public:
  /// Appends to `values` the items that `bytes` hold.
  using Decode = void (*)(std::span<const char> bytes, std::endian order,
                          std::vector<double>& values);

  /// Reads the header. A file that holds another number of items than that declares fails here if
  /// its size is known, and otherwise when its end is reached.
  explicit NpyItems(InputFile& file);

  /// The array has at most three dimensions.
  const std::vector<Index>& shape() const { return shape_; }
  Layout layout() const { return layout_; }
  Index size() const { return size_; }

  /// These return all items, in the file's order or in row-major order. None must have been read.
  std::vector<double> read_all();
  std::vector<double> read_all_by_rows();

  /// Makes next() follow row-major order, for which an array in the other order is held whole.
  /// Nothing must have been read.
  void go_by_rows();

  /// These two consume items, which the header must declare.
  void skip(Index count);
  double next() {
    if (used_ == std::ssize(block_)) {
      block_.clear();
      used_ = 0;
      append_block(block_);
    }
    return block_[used_++];
  }

private:
  bool is_by_rows() const { return layout_ == Layout::row_major || shape_.size() < 2; }
  void check_length(Index bytes) const;
  void append_block(std::vector<double>& values);

  InputFile& file_;
  std::vector<Index> shape_;
  Layout layout_ = Layout::row_major;
  Index size_ = 1;
  Index item_bytes_ = 1;
  Decode decode_ = nullptr;
  std::endian byte_order_ = std::endian::native;
  /// The number of items that have been taken from the file, or passed over in it.
  Index taken_ = 0;
  std::vector<char> bytes_;
  /// Decoded items, of which the first `used_` have been consumed.
  std::vector<double> block_;
  Index used_ = 0;
};

/// Fails for an array with this many dimensions.
[[noreturn]] void refuse_dimensions(const InputFile& file, std::size_t count);

/// Reads an array that holds one short string, and returns the string.
std::string read_npy_text(InputFile& file);

}  // namespace thalweg::detail
