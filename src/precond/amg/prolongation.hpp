// The smoothed prolongation P = (I - w D^-1 A) T, where the tentative prolongation T cuts the
// near-null space up by aggregates.
#pragma once

#include "precond/amg/aggregation.hpp"
#include "precond/inverse_factor.hpp"
#include "precond/nodes.hpp"

namespace thalweg::detail {

/// The vectors that a level's matrix maps nearly to zero, which the next level must represent.
struct NearNullSpace {
  int width = 1;
  /// They are stored by rows, in back-end memory. Null stands for the constant vector.
  SharedArray<double> items{};
};

/// Returns the caller's vectors, or else those that the mesh implies.
NearNullSpace first_near_null_space(DistributedAlgebra& algebra, const PreconditionerConfig& config,
                                    const MeshLayout& layout, Index rows);

/// A level of the hierarchy, while it is being coarsened.
struct SetupLevel {
  DistributedCsr matrix;
  /// The entries of all ranks.
  Index entries = 0;
  /// These two cover the matrix's ghost columns too.
  Nodes nodes;
  NearNullSpace near_null_space;
  InverseDiagonal diagonal{};
};

/// What stands for the coupling between two nodes, on all levels of a hierarchy.
enum class CouplingKind {
  /// The matrix's entry, for a scalar problem and the constant vector.
  entry,
  /// The trace of their block in the near-null space, which has a sign.
  trace,
  /// The norm of their block. It serves where there are several vectors but no nodes are known, as
  /// for a plate with slopes among its unknowns, which the trace would all but ignore.
  norm,
};

CouplingKind coupling_kind_of(const SetupLevel& finest);

/// Returns the couplings between a level's nodes, as the negative entries of a matrix.
DistributedCsr couplings_of(DistributedAlgebra& algebra, const SetupLevel& level,
                            CouplingKind kind);

struct Prolongation {
  DistributedCsr matrix;
  NearNullSpace coarse;
};

/// `largest_eigenvalue` is that of D^-1 A.
Prolongation make_prolongation(DistributedAlgebra& algebra, const SetupLevel& level,
                               const StrengthGraph& graph, const Labels& aggregates,
                               double largest_eigenvalue, Truncation truncation);

}  // namespace thalweg::detail
