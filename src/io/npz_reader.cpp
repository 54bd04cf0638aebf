// What scipy.sparse.save_npz writes, and what numpy.savez writes for one array.
#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "base/tokens.hpp"
#include "io/entry_list.hpp"
#include "io/npy.hpp"
#include "io/zip_archive.hpp"

namespace thalweg::detail {
namespace {

class SparseArchive {
public:
  SparseArchive(const InputFile& file, const ZipArchive& archive, const Reading& reading)
      : file_(file), archive_(archive), list_(file, read_shape(), reading), data_(array("data")) {}

  Matrix<double> read() && {
    InputFile member = archive_.open("format.npy");
    const std::string format = read_npy_text(member);
    list_.reserve(std::ssize(data_.values));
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
  NpyArray array(const std::string& name) const {
    InputFile member = archive_.open(name + ".npy");
    return read_npy_array(member).by_rows();
  }

  std::vector<Index> integers(const std::string& name) const {
    const NpyArray numbers = array(name);
    std::vector<Index> whole;
    whole.reserve(numbers.values.size());
    for (const double number : numbers.values) {
      expect(std::abs(number) < 0x1p53 && number == std::floor(number),
             "a size or an index is no whole number in range");
      whole.push_back(static_cast<Index>(number));
    }
    return whole;
  }

  void expect(bool holds, std::string_view problem) const {
    if (!holds) {
      file_.fail(problem);
    }
  }

  Shape read_shape() const {
    const std::vector<Index> extents = integers("shape");
    expect(extents.size() == 2, "the sparse array must have 2 dimensions");
    return {extents[0], extents[1]};
  }

  void add_compressed(bool by_columns, bool has_blocks) {
    expect(data_.shape.size() == (has_blocks ? 3 : 1), "'data' has the wrong dimensions");
    const Index height = has_blocks ? data_.shape[1] : 1;
    const Index width = has_blocks ? data_.shape[2] : 1;
    const std::vector<Index> starts = integers("indptr");
    const std::vector<Index> indices = integers("indices");
    const Index lines = std::ssize(starts) - 1;
    expect(height > 0 && width > 0 && std::ssize(indices) == data_.shape[0],
           "'indices' and 'data' do not match");
    expect(lines >= 0 &&
               lines * height == (by_columns ? list_.shape().columns : list_.shape().rows) &&
               starts.front() == 0 && starts.back() == data_.shape[0] &&
               std::ranges::is_sorted(starts),
           "'indptr' must rise from 0 to the number of entries, in a step for each row or column");
    auto value = data_.values.begin();
    for (Index line = 0; line < lines; ++line) {
      for (Index k = starts[line]; k < starts[line + 1]; ++k) {
        // So that the product cannot overflow, while what is out of range stays so.
        const Index index = std::clamp(indices[k], -(Index{1} << 31U), Index{1} << 31U);
        for (Index item = 0; item < height * width; ++item) {
          const Index i = line * height + item / width;
          const Index j = index * width + item % width;
          list_.add_checked(by_columns ? j : i, by_columns ? i : j, *value++);
        }
      }
    }
  }

  void add_coordinates() {
    const std::size_t count = data_.values.size();
    std::vector<Index> places = integers(archive_.contains("coords.npy") ? "coords" : "row");
    if (!archive_.contains("coords.npy")) {
      expect(places.size() == count, "'row' and 'data' do not match");
      std::ranges::copy(integers("col"), std::back_inserter(places));
    }
    expect(places.size() == 2 * count, "the indices and 'data' do not match");
    for (std::size_t k = 0; k < count; ++k) {
      list_.add_checked(places[k], places[count + k], data_.values[k]);
    }
  }

  /// Item j of a diagonal lies in column j. Those outside the matrix, and zeros, are padding.
  void add_diagonals() {
    const std::vector<Index> offsets = integers("offsets");
    expect(data_.shape.size() == 2 && data_.shape[0] == std::ssize(offsets),
           "'offsets' and 'data' do not match");
    const Index length = data_.shape[1];
    for (Index k = 0; k < std::ssize(data_.values); ++k) {
      const Index j = k % length;
      const Index i = j - offsets[k / length];
      if (i >= 0 && i < list_.shape().rows && j < list_.shape().columns && data_.values[k] != 0) {
        list_.add(i, j, data_.values[k]);
      }
    }
  }

  const InputFile& file_;
  const ZipArchive& archive_;
  EntryList list_;
  NpyArray data_;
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
  InputFile member = archive.open(names[0]);
  return read_npy(member, reading);
}

}  // namespace thalweg::detail
