#include "precond/config.hpp"

#include <fmt/core.h>

#include <cmath>

#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// A coarse level's work grows with the square of their number.
constexpr Index most_near_null_vectors = 32;

void check_block_size(int size, Preconditioner kind, Index rows) {
  // Automatic selection starts from a kind that takes no block size, and passes it on to multigrid.
  const PreconditionerRow& row =
      row_of(row_of(kind).largest_block > 0 ? kind : Preconditioner::amg);
  const int largest = row.largest_block;
  if (size < 1 || size > largest) {
    throw InvalidInput(fmt::format("the block size must be from 1 to {}, not {}", largest, size));
  }
  if (row.takes_near_null_space && rows % size != 0) {
    throw InvalidInput(fmt::format(
        "the block size {} is the number of unknowns at a node, but does not divide the {} rows",
        size, rows));
  }
}

cpu::Buffer<double> checked_items(const Matrix<double>& given, Index rows, std::string_view name) {
  check_readable(given, fmt::format("a {}", name));
  const Index width = given.columns();
  if (given.rows() != rows || width < 1 || width > most_near_null_vectors) {
    throw InvalidInput(fmt::format(
        "the {} is {} x {}, but must have the matrix's {} rows, and from 1 to {} columns", name,
        given.rows(), width, rows, most_near_null_vectors));
  }
  auto items = cpu::Buffer<double>::zeroed(rows * width);
  const Matrix<double> whole =
      given.triangle() == Triangle::full ? given : gather_sorted_rows(given, Part::whole, 1);
  for_each_entry(whole, [&](Index i, Index c, double value) { items[i * width + c] += value; });
  for (Index k = 0; k < items.size(); ++k) {
    if (!std::isfinite(items[k])) {
      throw InvalidInput(fmt::format("the {} holds {} in {}", name, items[k],
                                     describe_place(k / width, k % width)));
    }
  }
  return items;
}

TallMatrix normalized_columns(const Matrix<double>& given, Index rows) {
  cpu::Buffer<double> items = checked_items(given, rows, "near-null space");
  const Index width = given.columns();
  for (Index c = 0; c < width && rows > 0; ++c) {
    double largest = 0;
    for (Index i = 0; i < rows; ++i) {
      largest = std::max(largest, std::abs(items[i * width + c]));
    }
    if (largest == 0) {
      throw InvalidInput(
          fmt::format("column {} (counting from 1) of the near-null space is zero", c + 1));
    }
    for (Index i = 0; i < rows; ++i) {
      items[i * width + c] /= largest;
    }
  }
  return {static_cast<int>(width), std::make_shared<const cpu::Buffer<double>>(std::move(items))};
}

}  // namespace

TallMatrix tall_copy_of(const Matrix<double>& given, Index rows, std::string_view name) {
  auto items = std::make_shared<const cpu::Buffer<double>>(checked_items(given, rows, name));
  return {static_cast<int>(given.columns()), std::move(items)};
}

PreconditionerConfig make_config(const Options& options, Preconditioner kind, Index rows) {
  PreconditionerConfig config{kind, PreconditionerOptions(options)};
  if (options.block_size) {
    check_block_size(*options.block_size, kind, rows);
  }
  if (options.near_null_space) {
    config.near_null_space = normalized_columns(*options.near_null_space, rows);
  }
  return config;
}

}  // namespace thalweg::detail
