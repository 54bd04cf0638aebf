// The endings and the warnings that only solve() has.
#pragma once

#include <string>

#include "control/termination.hpp"

namespace thalweg::detail {

/// x is as good as its number type allows, though its residual misses the tolerance. That counts as
/// converged only if the caller gave none.
Termination at_rounding_floor(const TerminationContext& facts, bool has_default_tolerance);

/// The same for a singular system whose b is out of reach by no more than rounding.
Termination consistent_to_rounding(const TerminationContext& facts, double share);

/// `share` of b is out of the matrix's range.
Termination inconsistent(double share, bool has_empty_rows, bool single_precision);

/// The system is solved with its null space projected out, but the matrix maps that to more than
/// rounding.
Termination inexact_null_space(const TerminationContext& facts);

/// Restarts no longer help, though x is not yet as good as rounding would allow.
Termination stalled(const TerminationContext& facts, Preconditioner kind, bool is_matrix_free);

/// Returns a sentence for a run whose plain residual met the tolerance, but not its scaled one.
std::string scaled_residual_remark(Preconditioner kind, bool has_diagonal);

/// Why a solution that has converged may still be wrong.
enum class Doubt {
  /// A limit, or a breakdown, ended the iterations that would have settled it.
  unfinished,
  /// Rounding hides it.
  precision,
  /// The residual points along a vector that the matrix maps to zero, as far as rounding can tell.
  singular,
  /// The caller's choice of method or tolerance keeps the run from settling it.
  choice,
};

std::string doubt_warning(Doubt doubt, bool single_precision);

}  // namespace thalweg::detail
