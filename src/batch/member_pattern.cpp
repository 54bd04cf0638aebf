#include "batch/member_pattern.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

#include "matrix/entries.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// This is far more than a warp should be given, and well within the range of 32-bit positions.
constexpr Index largest_member = Index{1} << 26;

}  // namespace

template <class T>
MemberPattern::MemberPattern(const Matrix<T>& first, Index stride, bool least_squares) {
  if (std::max({stride, first.rows(), first.columns()}) > largest_member) {
    throw InvalidInput(fmt::format(
        "a member of a stack may have at most {} values, rows or columns; solve larger ones singly",
        largest_member));
  }
  shape_.rows = static_cast<int>(first.rows());
  shape_.columns = static_cast<int>(first.columns());
  shape_.least_squares = least_squares;
  shape_.stride = stride;
  shape_.stored = first.triangle();
  if (const auto* const dense = std::get_if<Dense<T>>(&first.form())) {
    shape_.dense = true;
    shape_.lines_are_rows = dense->layout == Layout::row_major;
    shape_.source_pitch = line_pitch(*dense);
    shape_.longest_row = shape_.columns;
    if (dense->triangle != Triangle::full) {
      shape_.stored = DenseTriangle<T>(*dense).lower ? Triangle::lower : Triangle::upper;
    }
    return;
  }

  std::vector<Place> places;
  std::int32_t source = 0;
  const auto add = [&](Index row, Index column) {
    const auto i = static_cast<std::int32_t>(row);
    const auto j = static_cast<std::int32_t>(column);
    places.push_back({i, j, source});
    if (i != j && (shape_.stored != Triangle::full || !least_squares)) {
      places.push_back({j, i, shape_.stored != Triangle::full ? source : -1});
    }
    ++source;
  };
  for_each_entry(first, [&](Index i, Index j, const T& /*value*/) { add(i, j); });
  for (std::int32_t i = 0; i < shape_.rows && !least_squares; ++i) {
    places.push_back({i, i, -1});
  }
  compress(std::move(places));
}

void MemberPattern::compress(std::vector<Place> places) {
  std::ranges::sort(places);
  using List = std::vector<std::int32_t>;
  List row_offsets(shape_.rows + 1);
  List column_offsets(shape_.columns + 1);
  List diagonal(shape_.rows);
  List rows;
  List columns;
  List source_offsets;
  List sources;
  const auto count = [](const List& list) { return static_cast<std::int32_t>(list.size()); };
  for (const Place& place : places) {
    if (rows.empty() || place.row != rows.back() || place.column != columns.back()) {
      diagonal[place.row] = place.row == place.column ? count(rows) : diagonal[place.row];
      source_offsets.push_back(count(sources));
      rows.push_back(place.row);
      columns.push_back(place.column);
      shape_.longest_row = std::max(shape_.longest_row, ++row_offsets[place.row + 1]);
      ++column_offsets[place.column + 1];
    }
    if (place.source >= 0) {
      sources.push_back(place.source);
    }
  }
  source_offsets.push_back(count(sources));
  std::partial_sum(row_offsets.begin(), row_offsets.end(), row_offsets.begin());
  std::partial_sum(column_offsets.begin(), column_offsets.end(), column_offsets.begin());

  List positions(rows.size());
  std::iota(positions.begin(), positions.end(), 0);
  std::ranges::stable_sort(positions, {}, [&](std::int32_t k) { return columns[k]; });
  List rows_by_column(rows.size());
  std::ranges::transform(positions, rows_by_column.begin(),
                         [&](std::int32_t k) { return rows[k]; });

  List reaches(rows.size());
  std::ranges::transform(columns, rows, reaches.begin(), std::minus{});
  List bands = reaches;
  std::ranges::sort(bands);
  bands.erase(std::ranges::unique(bands).begin(), bands.end());
  for (std::int32_t& reach : reaches) {
    reach = static_cast<std::int32_t>(std::ranges::lower_bound(bands, reach) - bands.begin());
  }
  const bool is_stencil =
      !shape_.least_squares && std::ssize(bands) * shape_.rows <= 2 * std::ssize(rows);
  shape_.bands = is_stencil ? count(bands) : 0;

  const auto append = [&](const List& list) {
    arrays_.insert(arrays_.end(), list.begin(), list.end());
    return std::ssize(arrays_) - std::ssize(list);
  };
  shape_.entries = count(rows);
  shape_.is_one_to_one = std::ranges::adjacent_find(source_offsets, [](auto a, auto b) {
                           return b != a + 1;
                         }) == source_offsets.end();
  shape_.at = {append(row_offsets), append(columns),        append(source_offsets),
               append(sources),     append(column_offsets), append(rows_by_column),
               append(positions),   append(diagonal),       append(bands),
               append(reaches),     std::ssize(arrays_)};
  shape_.pattern = arrays_.data();
}

template MemberPattern::MemberPattern(const Matrix<float>&, Index, bool);
template MemberPattern::MemberPattern(const Matrix<double>&, Index, bool);

}  // namespace thalweg::detail
