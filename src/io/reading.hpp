// What every reader of matrices is told.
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
  /// Whether the file holds one triangle without saying so, so that a share needs its columns too.
  bool is_mirrored = false;
};

}  // namespace thalweg::detail
