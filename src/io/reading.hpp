// What every reader of matrices is told, and what it gives.
#pragma once

#include <optional>

#include "matrix/row_share.hpp"
#include "thalweg/io.hpp"

namespace thalweg::detail {

struct Reading {
  /// With one, a reader may leave out the entries that the share does not need.
  std::optional<RowShare> share{};
  /// A dimension that the caller has room for already, however few entries the file holds.
  Index known_dimension = 0;
};

struct Contents {
  Matrices matrices;
  /// A column for each that a file with a whole system holds.
  std::optional<Matrix<double>> right_sides{};
  /// As Table::notes.
  std::vector<std::string> notes{};
};

}  // namespace thalweg::detail
