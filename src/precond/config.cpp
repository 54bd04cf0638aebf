#include "precond/config.hpp"

#include <fmt/core.h>

#include <cmath>

#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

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

/// Over ranks, a vector may well be zero on all the rows of one.
TallMatrix normalized_columns(const Matrix<double>& given, Index rows, bool is_one_share) {
  cpu::Buffer<double> items = tall_items_of(given, rows, "near-null space");
  const Index width = given.columns();
  for (Index c = 0; c < width && rows > 0; ++c) {
    double largest = 0;
    for (Index i = 0; i < rows; ++i) {
      largest = std::max(largest, std::abs(items[i * width + c]));
    }
    if (largest == 0 && !is_one_share) {
      throw InvalidInput(
          fmt::format("column {} (counting from 1) of the near-null space is zero", c + 1));
    }
    for (Index i = 0; i < rows && largest > 0; ++i) {
      items[i * width + c] /= largest;
    }
  }
  return {static_cast<int>(width), std::make_shared<const cpu::Buffer<double>>(std::move(items))};
}

}  // namespace

PreconditionerConfig make_config(const Options& options, Preconditioner kind, Index rows) {
  PreconditionerConfig config{kind, PreconditionerOptions(options)};
  if (options.block_size) {
    check_block_size(*options.block_size, kind, rows);
  }
  if (options.near_null_space) {
    config.near_null_space =
        normalized_columns(*options.near_null_space, rows, options.communicator.has_value());
  }
  config.mesh = mesh_hints_of(options, rows);
  return config;
}

}  // namespace thalweg::detail
