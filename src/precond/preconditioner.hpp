// The interface of a preconditioner. Each kind implements it in a file of its own, and has a row in
// options/preconditioner_kinds.hpp.
#pragma once

#include "direct/factor_size.hpp"
#include "distributed/distributed_algebra.hpp"
#include "precond/config.hpp"
#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

/// What a preconditioner is set up from. The diagonal of the matrix is positive. Over ranks the
/// set-up is collective, and a rank may have no rows.
struct SetupContext {
  PreconditionerConfig config;
  /// The space of the system's vectors.
  Space& space;
  /// The space of the vectors that apply() will be given, which may be in float where the system is
  /// not. It outlives the preconditioner.
  Space& storage;
  LoadedMatrix& matrix;
  /// The caller's own preconditioner, if one was given.
  const std::optional<LoadedMatrix>& custom;
  /// Returns the rank's rows of a stored matrix in host memory.
  std::function<CsrMatrix()> host_rows;
  /// Whether the matrix is known to be singular.
  bool is_singular = false;
  /// A kind that needs the entries, and is not factorised by a library, gets the back end's
  /// primitives, and the rank's rows in its memory, sorted but for their ghosts. Clearing those
  /// frees any copy.
  DistributedAlgebra* algebra = nullptr;
  DistributedCsr entries{};
  /// Whether analyse() was last called for an earlier set-up, and not for this one.
  bool reuses_analysis = false;
};

/// What a set-up came to, on one rank. Result::preconditioner_statistics is derived from it.
struct SetupCounts {
  int levels = 0;
  int block_size = 0;
  /// The matrix entries that it stores, and those that one application multiplies by.
  Index stored = 0;
  Index work = 0;
  /// The sizes of a hierarchy's matrices, summed over all its levels.
  Index level_rows = 0;
  Index level_entries = 0;
  /// The rows of all ranks at which the set-up met no positive pivot.
  Index repairs = 0;
  Index rank = 0;
  /// Whether a kind that compares the patterns by itself has reused its analysis.
  bool reused_analysis = false;
  /// Whether the set-up has proved that no eigenvalue is negative by more than rounding.
  bool is_semidefinite = false;
};

/// A symmetric positive definite approximation M of a matrix, whose inverse is cheap to apply.
class AbstractPreconditioner : public Interface {
public:
  /// Makes the decisions that later matrices with the same pattern can reuse. It precedes every
  /// set_up() that does not reuse them.
  virtual void analyse(SetupContext& /*context*/) {}

  /// Runs the symbolic factorisation that the next set_up() would begin with, if the kind has one,
  /// and returns the size of the factor. It returns nothing if the factor would not fit in memory.
  virtual std::optional<FactorSize> size_factor(SetupContext& /*context*/) { return std::nullopt; }

  /// Builds M for the matrix's present values.
  virtual void set_up(SetupContext& context) = 0;

  /// Sets z = M^-1 r. It only enqueues work, and allocates nothing, so that CG can record it in a
  /// graph.
  virtual void apply(const Vector& r, Vector& z) = 0;

  /// Returns apply() for multi-vectors of up to `most_pitch`, or nothing if the kind has no such
  /// form. It keeps what it needs alive, and so outlasts release(). `matrix` must be the one that
  /// was set up for.
  virtual ColumnMap for_columns(LoadedMatrix& /*matrix*/, Index /*most_pitch*/) { return {}; }

  /// Frees what set_up() built, and keeps the analysis.
  virtual void release() = 0;

  /// Describes the last set-up.
  virtual SetupCounts statistics() const { return {}; }

  /// If M^-1 is a diagonal or an explicit matrix, these return it, so that CG can fuse its passes.
  virtual Vector as_diagonal() const { return {}; }
  virtual const LoadedMatrix* as_matrix() const { return nullptr; }
};

/// Each kind's file defines this for its own enumerator.
template <Preconditioner Kind>
std::unique_ptr<AbstractPreconditioner> make_preconditioner();

}  // namespace thalweg::detail
