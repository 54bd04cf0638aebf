// What the options say about the preconditioner of solve(), and about its precision.
#pragma once

#include <optional>
#include <vector>

#include "options/resolved_options.hpp"

namespace thalweg::detail {

struct Recipe {
  /// With `adaptive`, only the first to be tried.
  Preconditioner kind = Preconditioner::none;
  bool adaptive = false;
  std::optional<bool> float_storage{};
  bool mixed = false;
  std::optional<int> block_size{};
  bool has_near_null_space = false;
  /// Row by row, with each column scaled to the largest item 1.
  std::vector<double> near_null_space{};

  friend bool operator==(const Recipe&, const Recipe&) = default;
};

/// Throws InvalidInput for a block size or a near-null space that does not fit the matrix.
Recipe make_recipe(const Options& options, const ResolvedOptions& resolved, Index rows);

}  // namespace thalweg::detail
