// The table of preconditioners: the name of each kind, and what it needs and accepts.
#pragma once

#include <array>

#include "options/table.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

struct PreconditionerRow {
  Preconditioner kind;
  std::string_view name;
  /// Whether the set-up reads the matrix's entries.
  bool needs_entries = false;
  /// Whether it has an analysis that later matrices with the same pattern can reuse, and relies on
  /// the cache to compare the patterns.
  bool has_analysis = false;
  /// The largest Options::block_size that it accepts, or 0 if it accepts none.
  int largest_block = 0;
  /// Whether it accepts a near-null space and the other options of multigrid. Its blocks are then
  /// the nodes of a mesh.
  bool takes_near_null_space = false;
  /// Whether a library factorises it, in double whatever the system's number type. The other kinds
  /// are set up from the sparse primitives, and can be stored in float.
  bool is_factorised = false;
  /// The tasks that a built kind serves.
  bool for_solve = true;
  bool for_lstsq = false;

  /// Whether it has a set-up of some cost, as all kinds have but these, which every driver knows.
  /// In solve(), a built kind reports statistics, and is kept by Reuse::preconditioner.
  constexpr bool is_built() const {
    using enum Preconditioner;
    return kind != automatic && kind != none && kind != jacobi && kind != custom;
  }
  constexpr bool can_be_float() const { return is_built() && !is_factorised; }
  constexpr bool serves(Task task) const {
    return !is_built() || (task == Task::solve && for_solve) || (task == Task::lstsq && for_lstsq);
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
      {.kind = cholesky,
       .name = "cholesky",
       .needs_entries = true,
       .is_factorised = true,
       .for_lstsq = true},
      {.kind = low_rank, .name = "low-rank", .is_factorised = true},
      {.kind = sketch,
       .name = "sketch",
       .is_factorised = true,
       .for_solve = false,
       .for_lstsq = true},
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
