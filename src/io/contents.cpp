#include "io/contents.hpp"

#include <fmt/core.h>

#include <array>

#include "io/formats.hpp"
#include "matrix/entries.hpp"
#include "matrix/validate.hpp"

namespace thalweg::detail {
namespace {

/// Refuses the entry that a check of the whole matrix would: the first, by rows, on the wrong side
/// of the diagonal. In a collective reading each rank answers for its own rows.
void check_sides(const Matrix<double>& kept, const Reading& reading) {
  const Range rows = reading.part_to_read(kept.rows());
  std::optional<std::array<Index, 2>> first;
  for_each_entry(kept, [&](Index i, Index j, double /*value*/) {
    if (rows.contains(i) && (reading.stored == Triangle::lower ? j > i : j < i)) {
      first = std::min(first.value_or(std::array{i, j}), {i, j});
    }
  });
  if (first) {
    const std::span<const Index> place = *first;
    const std::array value{0.0};
    check_readable<double>(Coo<double>{kept.rows(), kept.columns(), place.first(1), place.last(1),
                                       value, reading.stored},
                           "selecting rows");
  }
  if (reading.comm != nullptr) {
    reading.comm->agree();
  }
}

}  // namespace

FileContents read_file(InputFile& file, const Reading& reading) {
  FileContents contents = RecognisedFile(file).read(reading);
  contents.name = file.name();
  return contents;
}

Matrix<double> vector_in(const FileContents& contents) {
  Matrix<double> items = contents.right_sides.value_or(contents.matrix());
  if (items.rows() != 1 && items.columns() != 1) {
    throw InvalidInput(fmt::format("{}: holds a {} x {} matrix, not a vector", contents.name,
                                   items.rows(), items.columns()));
  }
  return items;
}

Matrix<double> own_rows_of(const Matrix<double>& kept, const Reading& reading) {
  if (kept.triangle() != Triangle::full || reading.stored == Triangle::full) {
    return select_rows(kept, reading.kept_share());
  }
  if (std::holds_alternative<Coo<double>>(kept.form())) {
    check_sides(kept, reading);
  }
  return select_rows(kept.with_triangle(reading.stored), reading.kept_share());
}

}  // namespace thalweg::detail
