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
      is_transposed_(reading.wanted == Wanted::vector && shape.rows == 1),
      kept_(reading.kept_share(), kept_rows(), is_mirrored()) {}

bool EntryList::is_mirrored() const {
  // A triangle that is not square is refused later, and until then its columns have no owners.
  return shape_.rows == shape_.columns &&
         (shape_.symmetry != Symmetry::general || reading_.stored != Triangle::full);
}

void EntryList::reserve(Index entries) {
  if (!reading_.share) {
    kept_.reserve(entries);
  }
}

void EntryList::split_among_ranks(Index earlier) {
  earlier_ = earlier;
  router_.emplace(*reading_.comm, reading_.kept_share(), kept_rows(), is_mirrored());
}

void EntryList::add_checked(Index i, Index j, double value) {
  if (i < 0 || i >= shape_.rows || j < 0 || j >= shape_.columns) {
    file_.fail(fmt::format("entry {} is at ({}, {}) counting from 0, outside the {} x {} matrix",
                           earlier_ + given_ + 1, i, j, shape_.rows, shape_.columns));
  }
  add(i, j, value);
}

void EntryList::add_item(Index i, Index j, double value) {
  // The other side of a dense triangle may hold anything.
  const bool is_on_other_side =
      shape_.symmetry == Symmetry::general && ((reading_.stored == Triangle::lower && j > i) ||
                                               (reading_.stored == Triangle::upper && j < i));
  if (is_on_other_side || (value == 0 && reading_.wanted == Wanted::square_matrix)) {
    pass_over();
  } else {
    add(i, j, value);
  }
}

Matrix<double> EntryList::to_matrix() && {
  check_shape(file_, shape_, router_ ? sum_over_ranks(*reading_.comm, given_) : given_, reading_);
  if (router_) {
    std::move(*router_).deliver(kept_);
  }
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
  const Index columns = is_transposed_ ? 1 : shape_.columns;
  const Triangle triangle =
      shape_.symmetry == Symmetry::symmetric ? Triangle::lower : Triangle::full;
  return reading_.share ? std::move(kept_).to_coo(kept_rows(), columns, triangle)
                        : std::move(kept_).to_matrix(kept_rows(), columns, triangle);
}

/// With both (i, j) and (j, i) present, there is no telling whether to add them or keep one. The
/// message names the first pair by columns, which the lowest rank that has any pair also has.
void EntryList::refuse_mirrored_pairs() const {
  const auto& rows = kept_.rows;
  const auto& columns = kept_.columns;
  if (std::ranges::equal(rows, columns, std::less_equal{}) ||
      std::ranges::equal(rows, columns, std::greater_equal{})) {
    return;
  }
  using Place = std::pair<std::int32_t, std::int32_t>;
  std::vector<Place> above;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    if (columns[k] > rows[k]) {
      above.emplace_back(rows[k], columns[k]);
    }
  }
  std::ranges::sort(above);
  std::optional<Place> first;
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const Place image(columns[k], rows[k]);
    if ((!first || image < *first) && std::ranges::binary_search(above, image)) {
      first = image;
    }
  }
  if (first) {
    file_.fail(
        fmt::format("the header promises one triangle, but both the entry in {} and its mirror "
                    "image are given; if both triangles are stored, declare it 'general'",
                    describe_place(first->second, first->first)));
  }
}

}  // namespace thalweg::detail
