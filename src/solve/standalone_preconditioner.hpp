// The preconditioner of a workspace as a linear map of its own, for the caller's iterative methods.
#pragma once

#include "solve/workspace.hpp"

namespace thalweg::detail {

/// It refers to the workspace's preconditioner, and so must be replaced after a solve or an update.
/// It borrows the vectors that the workspace needs only during a solve.
class StandalonePreconditioner {
public:
  /// Sets up the workspace's present choice if that has not been done. The matrix must have rows,
  /// and no bad diagonal. Over ranks this is collective, and so is apply().
  StandalonePreconditioner(Workspace& workspace, const ResolvedOptions& options);

  /// Whether the workspace's choice is still the one that this was made for.
  bool is_current() const { return kind_ == workspace_.selection().config().kind; }

  /// Returns M^-1 r, which is valid until the next call or solve. `norm` is that of r.
  const Vector& apply(const Vector& r, double norm);

private:
  void apply_with_null_space(Vector& r, Vector& z);

  Workspace& workspace_;
  Space& space_;
  Preconditioner kind_;
  VectorMap map_;
  /// It is null unless the map is a built one for a singular matrix.
  const NullSpaceProjector* null_space_ = nullptr;
  Vector inverse_diagonal_;
};

}  // namespace thalweg::detail
