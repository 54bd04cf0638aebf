#include "precond/config.hpp"

#include <fmt/core.h>

#include <cmath>

#include "matrix/entries.hpp"
#include "matrix/sorted_rows.hpp"
#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// A coarse level's work grows with the square of either.
constexpr int largest_block = 256;
constexpr Index most_near_null_vectors = 32;

int checked_block_size(int size, Preconditioner kind, Index rows) {
  const Index largest =
      kind == Preconditioner::block_jacobi ? largest_block : most_near_null_vectors;
  if (size < 1 || size > largest) {
    throw InvalidInput(fmt::format("the block size must be from 1 to {}, not {}", largest, size));
  }
  if (kind != Preconditioner::block_jacobi && rows % size != 0) {
    throw InvalidInput(fmt::format(
        "the block size {} is the number of unknowns at a node, but does not divide the {} rows",
        size, rows));
  }
  return size;
}

std::vector<double> normalized_columns(const Matrix<double>& given, Index rows) {
  check_readable(given, "a near-null space");
  const Index width = given.columns();
  if (given.rows() != rows || width < 1 || width > most_near_null_vectors) {
    throw InvalidInput(
        fmt::format("the near-null space is {} x {}, but must have the matrix's {} rows, and from "
                    "1 to {} columns",
                    given.rows(), width, rows, most_near_null_vectors));
  }
  std::vector<double> items(rows * width);
  const Matrix<double> whole =
      given.triangle() == Triangle::full ? given : gather_sorted_rows(given, Part::whole, 1);
  for_each_entry(whole, [&](Index i, Index c, double value) { items[i * width + c] += value; });
  for (Index c = 0; c < width && rows > 0; ++c) {
    double largest = 0;
    for (Index i = 0; i < rows; ++i) {
      if (!std::isfinite(items[i * width + c])) {
        throw InvalidInput(fmt::format("the near-null space holds {} in {}", items[i * width + c],
                                       describe_place(i, c)));
      }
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
  return items;
}

}  // namespace

Recipe make_recipe(const Options& options, const ResolvedOptions& resolved, Index rows) {
  Recipe recipe{.kind = resolved.preconditioner,
                .adaptive = resolved.selection.adaptive,
                // Only the fused steps keep their vectors in the range of float.
                .float_storage = resolved.fused ? options.float_preconditioner : false,
                .mixed = options.precision == Precision::mixed};
  if (options.block_size) {
    recipe.block_size = checked_block_size(*options.block_size, recipe.kind, rows);
  }
  if (options.near_null_space) {
    recipe.has_near_null_space = true;
    recipe.near_null_space = normalized_columns(*options.near_null_space, rows);
  }
  return recipe;
}

}  // namespace thalweg::detail
