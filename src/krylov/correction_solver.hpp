// The interfaces through which host code drives the CG kernels, on any back end and in any
// precision.
#pragma once

#include "base/power_of_two.hpp"
#include "common/cg_scalars.hpp"
#include "options/resolved_options.hpp"
#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

/// Two vectors of the caller's number type, which CG shares with the code that verifies its result.
struct WorkVectors {
  /// The residual is put here before start(). The iterations overwrite it.
  Vector residual;
  /// It is free for other uses once the iterations have ended.
  Vector spare;
};

/// A preconditioner as CG takes it. With neither of the first two, it is the identity.
struct CgPreconditioner {
  /// This is set if M is diagonal. CG applies it in its vector passes if it is in their precision.
  Vector inverse_diagonal{};
  VectorMap apply{};
  /// Whether the diagonal holds floats, and `apply` works on them.
  bool is_single = false;
  /// This is set if `apply` is the product with a matrix, whose SpMV gives r'z in the same pass.
  const LoadedMatrix* matrix = nullptr;
  /// Whether M is the matrix's own diagonal, which the fused schedule reads from the matrix.
  bool is_jacobi = false;
};

/// With a strong preconditioner an iteration is many launches, and few iterations are needed. So
/// the host looks at the scalars after this many.
inline constexpr Index iterations_per_costly_chunk = 8;

/// A preconditioner as multi-RHS CG takes it.
struct ColumnPreconditioner {
  /// If this is empty, M is the diagonal matrix below.
  ColumnMap apply{};
  /// Whether `apply` works on floats.
  bool is_single = false;
  /// It has ones for no preconditioner, and beside `apply`.
  Vector inverse_diagonal{};
};

/// Returns the pitch of a multi-vector with this many columns, whose items have this size.
inline Index pitch_for(Index width, Index item_bytes) {
  const Index multiple = column_alignment / item_bytes;
  return (width + multiple - 1) / multiple * multiple;
}

/// CG works on the residual times a power of two that brings its norm near 1, so that no dot
/// product overflows or underflows.
struct ResidualScale {
  double factor = 1;

  static ResidualScale for_norm(double norm) { return {1 / power_of_two_near(norm)}; }

  /// These undo the scaling: of a norm, given its square, and of a quadratic quantity.
  double norm_from(double square) const { return std::sqrt(square) / factor; }
  double unscaled(double quadratic) const { return quadratic / factor / factor; }
};

/// Solves A e = r from e = 0, by the recurrences of CG or of steepest descent. Verifying the result
/// is the caller's job.
class CorrectionSolver : public Interface {
public:
  /// Must be called before the first start(), and whenever either operator has changed. A null
  /// matrix only releases the operators.
  virtual void use(LoadedMatrix* matrix, const CgPreconditioner& preconditioner) = 0;

  /// Prepares to reduce the residual's norm from `norm` to `target`, in at most `limit` > 0
  /// iterations.
  virtual void start(const ResolvedOptions& options, double norm, double target, Index limit) = 0;

  /// Lets a run that has met its target go on to a lower one, which keeps the Krylov space that a
  /// restart would lose. If `is_added`, the correction so far is now part of x, and counts from 0
  /// again. Returns false, having changed nothing, if the run cannot go on.
  virtual bool aim_lower(double /*target*/, bool /*is_added*/) { return false; }

  /// Runs up to `count` <= iterations_per_chunk iterations, and waits for them.
  virtual void advance(Index count) = 0;

  /// The scalars as of the last advance(), for the scaled residual.
  virtual const CgScalars& scalars() const = 0;
  const ResidualScale& scale() const { return scale_; }

  /// Applies the preconditioner to the residual vector, whose norm must be near 1. The result is
  /// one of the work vectors.
  virtual Vector preconditioned_residual() = 0;

  /// Sets iterate = x + the correction so far.
  virtual void form_iterate(const Vector& x, Vector& iterate) = 0;

protected:
  ResidualScale scale_;
};

/// The same recurrences on many residuals at once, each of which is a column.
class MultiRhsSolver : public Interface {
public:
  /// Makes room for up to `width` columns, which are then given to add().
  virtual void reset(Index width) = 0;
  virtual void add(const Vector& residual, ResidualScale scale, const CgScalars& scalars) = 0;
  virtual void start() = 0;

  /// Runs up to iterations_per_chunk iterations, but none after one that halts a column. Returns
  /// the scalars of each column.
  virtual const std::vector<CgScalars>& advance() = 0;

  /// Copies out a column's correction, which is that for the scaled residual.
  virtual void take_correction(Index column, Vector& target) = 0;

  /// Keeps only these columns, and closes the gaps.
  virtual void compact(std::vector<int> kept) = 0;
};

/// Each back end instantiates the kernels behind this.
class CgFactory : public Interface {
public:
  /// Mixed precision is only for a system in double.
  virtual std::unique_ptr<CorrectionSolver> make_cg(const WorkVectors& vectors, bool mixed) = 0;

  /// Returns null for a matrix that has no SpMM.
  virtual std::unique_ptr<MultiRhsSolver> make_multi_rhs_cg(
      const LoadedMatrix& matrix, const ColumnPreconditioner& preconditioner, Index capacity) = 0;
};

}  // namespace thalweg::detail
