// Which preconditioner is wanted, and how it is to be set up.
#pragma once

#include "options/preconditioner_kinds.hpp"
#include "precond/mesh_hints.hpp"

namespace thalweg::detail {

struct PreconditionerConfig {
  Preconditioner kind = Preconditioner::none;

  // The caller's options give these.
  PreconditionerOptions options{};
  /// Each column is scaled so that its largest item is 1. It has no items if none was given.
  TallMatrix near_null_space{};
  MeshHints mesh{};

  // Automatic selection decides these, and may change `kind` too.
  /// Whether a built preconditioner is stored and applied in float.
  bool in_float = false;
  /// Whether CG iterates in float, though the caller's numbers are double.
  bool mixed = false;
  /// Whether the set-up goes by proven bounds rather than estimates, as it does after a breakdown.
  bool cautious = false;
  /// How often a kept preconditioner has been given up for a new one of the same kind.
  int renewals = 0;

  // The set-up fills this in from the number type.
  /// A pivot below this share of its diagonal entry is taken for a zero that rounding has blurred.
  double least_pivot = 0;

  /// Whether the caller has said what multigrid's near-null space is.
  bool describes_near_null_space() const {
    return !near_null_space.is_ones() || mesh.has_coordinates() || mesh.has_components();
  }

  friend bool operator==(const PreconditionerConfig&, const PreconditionerConfig&) = default;
};

/// Throws InvalidInput for a block size, a near-null space or a mesh that does not fit the matrix.
/// With a partition it is collective, and `rows` are the rank's own.
PreconditionerConfig make_config(const Options& options, Preconditioner kind, Index rows,
                                 const Partition* partition = nullptr);

}  // namespace thalweg::detail
