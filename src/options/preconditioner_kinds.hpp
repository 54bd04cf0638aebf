// The table of preconditioners: the name of each kind, and what it needs and accepts.
#pragma once

#include <array>

#include "options/table.hpp"
#include "thalweg/options.hpp"

namespace thalweg::detail {

struct PreconditionerRow {
  Preconditioner kind;
  std::string_view name;
  /// Whether it has a set-up of some cost. Such a kind serves solve() only, can be stored in float,
  /// reports statistics, and is kept by Reuse::preconditioner.
  bool is_built = false;
  /// Whether the set-up reads the matrix's entries. Over ranks it gets the rank's diagonal block.
  bool needs_entries = false;
  /// Whether it has an analysis that later matrices with the same pattern can reuse.
  bool has_analysis = false;
  /// The largest Options::block_size that it accepts, or 0 if it accepts none.
  int largest_block = 0;
  /// Whether it accepts a near-null space. Its blocks are then the nodes of a mesh.
  bool takes_near_null_space = false;
};

/// The rows are in the order of the enumerators.
inline constexpr auto preconditioner_table = [] {
  using enum Preconditioner;
  return std::to_array<PreconditionerRow>({
      {automatic, "auto"},
      {none, "none"},
      {jacobi, "jacobi"},
      {.kind = block_jacobi,
       .name = "block-jacobi",
       .is_built = true,
       .needs_entries = true,
       .largest_block = 256},
      {.kind = chebyshev, .name = "chebyshev", .is_built = true},
      {.kind = fsai, .name = "fsai", .is_built = true, .needs_entries = true, .has_analysis = true},
      {.kind = amg,
       .name = "amg",
       .is_built = true,
       .needs_entries = true,
       .has_analysis = true,
       .largest_block = 32,
       .takes_near_null_space = true},
      {custom, "custom"},
  });
}();
static_assert(is_in_order(preconditioner_table, &PreconditionerRow::kind));

/// Throws InvalidInput for an unknown kind.
inline const PreconditionerRow& row_of(Preconditioner kind) {
  return row_at(preconditioner_table, kind, "preconditioner");
}

inline bool is_built(Preconditioner kind) { return row_of(kind).is_built; }

/// Whether it is the identity or a diagonal matrix, which the vector kernels apply in passing.
inline bool is_diagonal(Preconditioner kind) {
  return kind == Preconditioner::none || kind == Preconditioner::jacobi;
}

}  // namespace thalweg::detail
