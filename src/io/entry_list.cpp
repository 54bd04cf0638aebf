#include "io/entry_list.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

#include "io/limits.hpp"
#include "matrix/entries.hpp"
#include "matrix/validate.hpp"

namespace thalweg::detail {
namespace {

Shape in_range(const InputFile& file, const Shape& shape) {
  if (std::min(shape.rows, shape.columns) < 0 ||
      std::max(shape.rows, shape.columns) > max_dimension) {
    file.fail(fmt::format("declares a {} x {} matrix, but a dimension must be from 0 to {}",
                          shape.rows, shape.columns, max_dimension));
  }
  if (shape.symmetry != Symmetry::general && shape.rows != shape.columns) {
    file.fail(fmt::format("the matrix is {} x {}, but its declared symmetry needs a square one",
                          shape.rows, shape.columns));
  }
  return shape;
}

}  // namespace

void check_shape(const InputFile& file, const Shape& shape, Index entries, const Reading& reading) {
  in_range(file, shape);
  if (std::max(shape.rows, shape.columns) >
      std::max(limits::dimension_for(std::min(entries, max_dimension)), reading.known_dimension)) {
    file.fail(fmt::format("declares a {} x {} matrix, far too large for its {} entries to fill",
                          shape.rows, shape.columns, entries));
  }
}

EntryList::EntryList(const InputFile& file, const Shape& shape, const Reading& reading)
    : file_(file),
      shape_(in_range(file, shape)),
      reading_(reading),
      kept_(reading.share.value_or(RowShare{}), shape.rows,
            shape.symmetry != Symmetry::general || reading.is_mirrored) {}

void EntryList::reserve(Index entries) {
  if (!reading_.share) {
    kept_.rows.reserve(entries);
    kept_.columns.reserve(entries);
    kept_.values.reserve(entries);
  }
}

void EntryList::add_checked(Index i, Index j, double value) {
  if (i < 0 || i >= shape_.rows || j < 0 || j >= shape_.columns) {
    file_.fail(fmt::format("entry {} is at ({}, {}) counting from 0, outside the {} x {} matrix",
                           given_ + 1, i, j, shape_.rows, shape_.columns));
  }
  add(i, j, value);
}

Matrix<double> EntryList::to_matrix() && {
  check_shape(file_, shape_, given_, reading_);
  const bool is_skew = shape_.symmetry == Symmetry::skew;
  if (shape_.symmetry != Symmetry::general) {
    refuse_mirrored_pairs();
    const std::size_t count = kept_.values.size();
    for (std::size_t k = 0; k < count; ++k) {
      if (is_skew && kept_.rows[k] != kept_.columns[k]) {
        kept_.add(kept_.columns[k], kept_.rows[k], -kept_.values[k]);
      } else if (kept_.columns[k] > kept_.rows[k]) {
        std::swap(kept_.columns[k], kept_.rows[k]);
      }
    }
  }
  return std::move(kept_).to_matrix(
      shape_.rows, shape_.columns,
      shape_.symmetry == Symmetry::symmetric ? Triangle::lower : Triangle::full);
}

/// With both (i, j) and (j, i) present, there is no telling whether to add them or keep one.
void EntryList::refuse_mirrored_pairs() const {
  const auto& rows = kept_.rows;
  const auto& columns = kept_.columns;
  if (std::ranges::equal(rows, columns, std::less_equal{}) ||
      std::ranges::equal(rows, columns, std::greater_equal{})) {
    return;
  }
  std::vector<std::pair<std::int32_t, std::int32_t>> above;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (columns[k] > rows[k]) {
      above.emplace_back(columns[k], rows[k]);
    }
  }
  std::ranges::sort(above);
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (std::ranges::binary_search(above, std::pair(rows[k], columns[k]))) {
      file_.fail(
          fmt::format("the header promises one triangle, but both the entry in {} and its mirror "
                      "image are given; if both triangles are stored, declare it 'general'",
                      describe_place(rows[k], columns[k])));
    }
  }
}

}  // namespace thalweg::detail
