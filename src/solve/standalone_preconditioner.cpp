#include "solve/standalone_preconditioner.hpp"

#include "base/power_of_two.hpp"
#include "solve/iterative_refinement.hpp"

namespace thalweg::detail {

StandalonePreconditioner::StandalonePreconditioner(Workspace& workspace,
                                                   const ResolvedOptions& options)
    : workspace_(workspace), space_(workspace.space()) {
  // The choice is read afterwards, since a set-up that runs out of memory may change it.
  map_ = workspace.general_system().preconditioner;
  kind_ = workspace.selection().config().kind;
  null_space_ = is_built(kind_) ? workspace.structure().null_space() : nullptr;
  const bool is_jacobi =
      kind_ == Preconditioner::jacobi ||
      (kind_ == Preconditioner::none && takes_estimated_diagonal(workspace.structure(), options));
  if (is_jacobi || null_space_ != nullptr) {
    inverse_diagonal_ = space_.reciprocals(workspace.matrix().diagonal(), space_);
  }
  if (is_jacobi) {
    map_ = diagonal_map(space_, inverse_diagonal_);
  } else if (!map_) {
    map_ = [&space = space_](const Vector& r, Vector& z) { space.copy(r, z); };
  }
}

const Vector& StandalonePreconditioner::apply(const Vector& r, double norm) {
  // A power of two changes no digits, and brings r into the range of float.
  const double unit = workspace_.selection().config().in_float ? power_of_two_near(norm) : 1;
  Vector& scaled = workspace_.checks().residual;
  Vector& z = workspace_.checks().candidate;
  space_.assign(scaled, {{1 / unit, r}});
  if (null_space_ != nullptr) {
    apply_with_null_space(scaled, z);
  } else {
    map_(scaled, z);
  }
  if (unit != 1) {
    space_.assign(z, {{unit, z}});
  }
  return z;
}

/// With P the projection onto the range of A, a solve applies P' M^-1 P, since M^-1 may magnify a
/// null vector without bound. That map is only semidefinite. Adding Jacobi on the rest of r, as
/// (I - P)' D^-1 (I - P), makes it definite and changes nothing for an r in the range of A.
void StandalonePreconditioner::apply_with_null_space(Vector& r, Vector& z) {
  Vector& rest = workspace_.vectors().spare;
  space_.copy(r, rest);
  null_space_->project_residual(space_, r);
  space_.assign(rest, {{1, rest}, {-1, r}});
  space_.multiply(inverse_diagonal_, rest, rest);
  map_(r, z);
  space_.assign(z, {{1, z}, {-1, rest}});
  null_space_->project_correction(space_, z);
  space_.add_to(rest, z);
}

}  // namespace thalweg::detail
