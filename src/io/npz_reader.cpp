// What scipy.sparse.save_npz writes, and what numpy.savez writes for one array.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/tokens.hpp"
#include "io/entry_list.hpp"
#include "io/npy.hpp"
#include "io/npy_items.hpp"
#include "io/zip_archive.hpp"

namespace thalweg::detail {
namespace {

/// One array of the archive, which is read an item at a time in row-major order.
class Member {
public:
  Member(const ZipArchive& archive, const std::string& name, const Reading& reading)
      : file_(archive.open(name + ".npy", reading)), items_(file_) {
    items_.go_by_rows();
  }
  Member(const Member&) = delete;
  Member& operator=(const Member&) = delete;
  ~Member() = default;

  NpyItems* operator->() { return &items_; }

private:
  InputFile file_;
  NpyItems items_;
};

class SparseArchive {
public:
  SparseArchive(const InputFile& file, const ZipArchive& archive, const Reading& reading)
      : file_(file),
        archive_(archive),
        reading_(reading),
        is_split_(reading.comm != nullptr && archive.is_stored()),
        list_(file, read_shape(), reading),
        data_(member("data")) {}

  Matrix<double> read() && {
    InputFile text = archive_.open("format.npy", reading_);
    const std::string format = read_npy_text(text);
    list_.reserve(data_->size());
    if (format == "csr" || format == "csc" || format == "bsr") {
      add_compressed(format == "csc", format == "bsr");
    } else if (format == "coo") {
      add_coordinates();
    } else if (format == "dia") {
      add_diagonals();
    } else {
      file_.fail(fmt::format("the sparse format is {}; it must be csr, csc, bsr, coo or dia",
                             quote(format)));
    }
    return std::move(list_).to_matrix();
  }

private:
  Member member(const std::string& name) const { return {archive_, name, reading_}; }

  Index next_integer(Member& numbers) const {
    const double number = numbers->next();
    expect(std::abs(number) < 0x1p53 && number == std::floor(number),
           "a size or an index is no whole number in range");
    return static_cast<Index>(number);
  }

  void expect(bool holds, std::string_view problem) const {
    if (!holds) {
      file_.fail(problem);
    }
  }

  Shape read_shape() const {
    Member extents = member("shape");
    expect(extents->size() == 2, "the sparse array must have 2 dimensions");
    return {next_integer(extents), next_integer(extents)};
  }

  /// Returns those of `count` rows, or other items, that this rank reads.
  Range own_part_of(Index count) const {
    return is_split_ ? reading_.part_to_read(count) : Range{0, count};
  }

  /// Moves to the first item of 'data' that this rank reads.
  void start_at(Index item) {
    data_->skip(item);
    if (is_split_) {
      list_.split_among_ranks(item);
    }
  }

  void add_compressed(bool by_columns, bool has_blocks) {
    constexpr std::string_view bad_starts =
        "'indptr' must rise from 0 to the number of entries, in a step for each row or column";
    expect(data_->shape().size() == (has_blocks ? 3 : 1), "'data' has the wrong dimensions");
    const Index blocks = data_->shape()[0];
    const Index height = has_blocks ? data_->shape()[1] : 1;
    const Index width = has_blocks ? data_->shape()[2] : 1;
    Member starts = member("indptr");
    Member indices = member("indices");
    const Index lines = starts->size() - 1;
    expect(height > 0 && width > 0 && indices->size() == blocks,
           "'indices' and 'data' do not match");
    expect(
        lines >= 0 && lines * height == (by_columns ? list_.shape().columns : list_.shape().rows),
        bad_starts);

    const Range own = own_part_of(lines);
    starts->skip(own.first);
    Index k = next_integer(starts);
    expect(k >= 0 && k <= (own.first == 0 ? 0 : blocks), bad_starts);
    indices->skip(k);
    start_at(k * height * width);
    for (Index line = own.first; line < own.end; ++line) {
      const Index end = next_integer(starts);
      expect(end >= k && end <= blocks, bad_starts);
      for (; k < end; ++k) {
        // So that the product cannot overflow, while what is out of range stays so.
        const Index index = std::clamp(next_integer(indices), -(Index{1} << 31U), Index{1} << 31U);
        for (Index item = 0; item < height * width; ++item) {
          const Index i = line * height + item / width;
          const Index j = index * width + item % width;
          list_.add_checked(by_columns ? j : i, by_columns ? i : j, data_->next());
        }
      }
    }
    expect(own.end < lines || k == blocks, bad_starts);
  }

  /// The rows and the columns are either two arrays, or the two halves of one.
  void add_coordinates() {
    const Index count = data_->size();
    const bool are_joined = archive_.contains("coords.npy");
    Member rows = member(are_joined ? "coords" : "row");
    expect(are_joined || rows->size() == count, "'row' and 'data' do not match");
    Member columns = member(are_joined ? "coords" : "col");
    const Index first_column = are_joined ? count : 0;
    expect(columns->size() == first_column + count, "the indices and 'data' do not match");

    const Range own = own_part_of(count);
    rows->skip(own.first);
    columns->skip(first_column + own.first);
    start_at(own.first);
    for (Index k = own.first; k < own.end; ++k) {
      const Index i = next_integer(rows);
      const Index j = next_integer(columns);
      list_.add_checked(i, j, data_->next());
    }
  }

  /// Item j of a diagonal lies in column j. Those outside the matrix, and zeros, are padding.
  void add_diagonals() {
    Member stored_offsets = member("offsets");
    std::vector<Index> offsets(stored_offsets->size());
    std::ranges::generate(offsets, [&] { return next_integer(stored_offsets); });
    expect(data_->shape().size() == 2 && data_->shape()[0] == std::ssize(offsets),
           "'offsets' and 'data' do not match");
    const Index length = data_->shape()[1];
    const Range own = own_part_of(data_->size());
    start_at(own.first);
    for (Index k = own.first; k < own.end; ++k) {
      const Index j = k % length;
      const Index i = j - offsets[k / length];
      const double value = data_->next();
      if (i >= 0 && i < list_.shape().rows && j < list_.shape().columns && value != 0) {
        list_.add(i, j, value);
      }
    }
  }

  const InputFile& file_;
  const ZipArchive& archive_;
  const Reading& reading_;
  /// Whether each rank reads only a part of the arrays.
  bool is_split_;
  EntryList list_;
  Member data_;
};

}  // namespace

Matrices read_npz(InputFile& file, const Reading& reading) {
  const ZipArchive archive(file);
  if (archive.contains("format.npy")) {
    return SparseArchive(file, archive, reading).read();
  }
  if (archive.contains("[Content_Types].xml") || archive.contains("mimetype")) {
    file.fail("is a spreadsheet's own file; save the sheet as CSV");
  }
  const std::vector<std::string> names = archive.names();
  if (names.size() != 1 || !names[0].ends_with(".npy")) {
    file.fail(fmt::format("is a ZIP archive of {}, not one sparse matrix or one array; unpack it",
                          quote(fmt::format("{}", fmt::join(names, ", ")))));
  }
  InputFile member = archive.open(names[0], reading);
  return read_npy(member, reading);
}

}  // namespace thalweg::detail
