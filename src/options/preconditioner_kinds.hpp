// The table of preconditioners: the name of each kind, and what it needs and accepts.
#pragma once

#include <array>

#include "options/table.hpp"
#include "thalweg/options.hpp"

namespace thalweg::detail {

struct PreconditionerRow {
  Preconditioner kind;
  std::string_view name;
  /// Whether the set-up reads the matrix's entries.
  bool needs_entries = false;
  /// Whether it has an analysis that later matrices with the same pattern can reuse.
  bool has_analysis = false;
  /// The largest Options::block_size that it accepts, or 0 if it accepts none.
  int largest_block = 0;
  /// Whether it accepts a near-null space and the other options of multigrid. Its blocks are then
  /// the nodes of a mesh.
  bool takes_near_null_space = false;

  /// Whether it has a set-up of some cost, as all kinds have but these, which every driver knows.
  /// A built kind serves solve() only, can be stored in float, reports statistics, and is kept by
  /// Reuse::preconditioner.
  constexpr bool is_built() const {
    using enum Preconditioner;
    return kind != automatic && kind != none && kind != jacobi && kind != custom;
  }
};

/// The rows are in the order of the enumerators.
inline constexpr auto preconditioner_table = [] {
  using enum Preconditioner;
  return std::to_array<PreconditionerRow>({
      {automatic, "auto"},
      {none, "none"},
      {jacobi, "jacobi"},
      {.kind = block_jacobi, .name = "block-jacobi", .needs_entries = true, .largest_block = 256},
      {.kind = chebyshev, .name = "chebyshev"},
      {.kind = fsai, .name = "fsai", .needs_entries = true, .has_analysis = true},
      {.kind = amg,
       .name = "amg",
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

inline bool is_built(Preconditioner kind) { return row_of(kind).is_built(); }

/// Whether it is the identity or Jacobi, which every driver applies in its own vector passes.
inline bool is_diagonal(Preconditioner kind) {
  return kind == Preconditioner::none || kind == Preconditioner::jacobi;
}

/// Whether any option is given that only multigrid reads.
bool has_multigrid_options(const Options& options);

/// The options that their table lists under "Preconditioner". The other fields keep their defaults.
struct PreconditionerOptions : Options {
  PreconditionerOptions() = default;
  explicit PreconditionerOptions(const Options& all);

  bool operator==(const PreconditionerOptions& other) const;
};

}  // namespace thalweg::detail
