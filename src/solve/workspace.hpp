// What outlives one solve of a linear system: its matrix, its preconditioner and the vectors of CG.
#pragma once

#include "solve/automatic_selection.hpp"
#include "solve/general_solve.hpp"
#include "solve/structure/system_structure.hpp"

namespace thalweg::detail {

/// The vectors in which an x is verified.
struct CheckVectors {
  Vector candidate;
  Vector residual;
};

/// It keeps the preconditioner and CG in line with what automatic selection has chosen.
class Workspace {
public:
  /// Sets the preconditioner up at once, unless it is to be chosen during a solve.
  Workspace(Space& space, CgFactory& kernels, SystemStructure structure,
            std::optional<LoadedMatrix> custom, AutomaticSelection selection);
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;

  /// Whether the next matrix may overwrite this one. It must not if a preconditioner that
  /// multiplies by this one is to be kept, nor if this one has been rebuilt without its
  /// constraints.
  bool may_overwrite_matrix(Reuse reuse) const {
    return !structure_.has_constraints() &&
           (reuse != Reuse::preconditioner || !matrix_.is_sparse || !matrix_.is_shared());
  }

  void update(LoadedSystem system, Reuse reuse);

  /// Calls SystemStructure::look_again() if the matrix allows a solve, and returns what that does.
  bool look_again();

  Space& space() const { return space_; }
  const LoadedMatrix& matrix() const { return matrix_; }
  WorkVectors& vectors() { return vectors_; }
  CheckVectors& checks() { return checks_; }
  SystemStructure& structure() { return structure_; }
  AutomaticSelection& selection() { return selection_; }

  /// The first diagonal entry that is not positive, if there is one.
  const std::optional<BadDiagonal>& bad_diagonal() const { return bad_diagonal_; }

  /// Sets up whatever the present choice needs and lacks, leaving the work vectors alone. The
  /// matrix must have rows, and no bad diagonal.
  CorrectionSolver& prepare();

  /// Returns the built preconditioner that prepare() has set up, for multi-vectors.
  ColumnPreconditioner preconditioner_for_columns(Index most_pitch) {
    return preconditioners_.for_columns(most_pitch);
  }

  /// Returns the system as the general methods and Lanczos take it.
  GeneralSystem general_system();

  /// Ends a solve, and fills in the preconditioner, the notes and the time of any set-up.
  void end_solve(Result& result);

  /// Returns the time that prepare() has taken since the last call, the constructor or update().
  double take_seconds() { return std::exchange(unreported_seconds_, 0); }

private:
  bool can_prepare() const { return space_.whole_size() > 0 && !bad_diagonal_; }
  void examine_matrix();
  MatrixProbes probes_of(const MatrixFacts& facts);
  bool has_room_for_library(Preconditioner kind) const;
  BadDiagonal first_bad_diagonal(const Vector& diagonal);
  void unprepare();
  CgPreconditioner prepare_preconditioner();
  CgPreconditioner projected(const CgPreconditioner& inner, const NullSpaceProjector& null_space);

  Space& space_;
  CgFactory& kernels_;
  SystemStructure structure_;
  LoadedMatrix& matrix_ = structure_.matrix();
  std::optional<BadDiagonal> bad_diagonal_;
  WorkVectors vectors_;
  CheckVectors checks_;
  PreconditionerCache preconditioners_;
  AutomaticSelection selection_;

  /// The vectors of mixed-precision CG on a singular system belong to this.
  std::unique_ptr<Space> single_space_;
  std::unique_ptr<CorrectionSolver> cg_;
  bool cg_is_mixed_ = false;
  /// The choice that CG is ready for.
  std::optional<PreconditionerConfig> prepared_;
  double unreported_seconds_ = 0;
};

}  // namespace thalweg::detail
