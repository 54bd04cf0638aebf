#include "precond/config.hpp"

#include <fmt/core.h>

#include <cmath>

#include "distributed/exchange.hpp"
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

/// A rank that has fewer vectors than another gets zeros for the rest.
TallMatrix normalized_columns(const Matrix<double>& given, Index rows, const Partition* partition) {
  const TallMatrix own = tall_copy_of(given, rows, "near-null space");
  const int width = largest_of(partition, own.width);
  auto items = cpu::Buffer<double>::zeroed(rows * width);
  std::vector<double> largest(width);
  for (Index i = 0; i < rows; ++i) {
    for (int c = 0; c < own.width; ++c) {
      items[i * width + c] = own.row(i)[c];
      largest[c] = std::max(largest[c], std::abs(items[i * width + c]));
    }
  }
  for (int c = 0; c < width; ++c) {
    largest[c] = largest_of(partition, largest[c]);
    if (largest[c] == 0 && rows > 0 && partition == nullptr) {
      throw InvalidInput(
          fmt::format("column {} (counting from 1) of the near-null space is zero", c + 1));
    }
    largest[c] = largest[c] > 0 ? largest[c] : 1;
  }
  for (Index i = 0; i < rows; ++i) {
    for (int c = 0; c < width; ++c) {
      items[i * width + c] /= largest[c];
    }
  }
  return {width, std::make_shared<const cpu::Buffer<double>>(std::move(items))};
}

}  // namespace

PreconditionerConfig make_config(const Options& options, Preconditioner kind, Index rows,
                                 const Partition* partition) {
  PreconditionerConfig config{kind, PreconditionerOptions(options)};
  if (options.block_size) {
    check_block_size(*options.block_size, kind, partition != nullptr ? partition->total() : rows);
  }
  if (options.near_null_space) {
    config.near_null_space = normalized_columns(*options.near_null_space, rows, partition);
  }
  config.mesh = mesh_hints_of(options, rows, partition);
  return config;
}

}  // namespace thalweg::detail
