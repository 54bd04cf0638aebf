// Builds the levels of smoothed-aggregation multigrid, one after another. Each stage is a few calls
// of the back end's sparse primitives: strength, aggregation, prolongation, transpose and Galerkin
// product.
#pragma once

#include <optional>
#include <vector>

#include "precond/amg/prolongation.hpp"

namespace thalweg::detail {

/// What a set-up decides from the matrix's couplings, which a later set-up may reuse.
struct MultigridAnalysis {
  MeshLayout layout;
  std::vector<Labels> aggregates{};
};

struct Transfers {
  DistributedCsr prolongation;
  DistributedCsr restriction;
};

class Coarsening {
public:
  /// Starts at the finest level. The aggregates that `analysis` lacks are added to it as the levels
  /// are made.
  Coarsening(DistributedAlgebra& algebra, DistributedCsr matrix, MultigridAnalysis& analysis,
             const PreconditionerConfig& config);

  const SetupLevel& level() const { return level_; }
  int depth() const { return depth_; }
  /// Returns the entries of the finest level.
  Index first_entries() const { return first_entries_; }

  /// Moves to the next coarser level and returns the transfers to it, or nothing if coarsening has
  /// stalled. A small level is only gathered on one rank. `largest_eigenvalue` is that of the
  /// present level's D^-1 A.
  std::optional<Transfers> descend(double largest_eigenvalue);

  /// Whether the level is small enough to be solved directly.
  bool is_small() const;

  /// Returns the unknowns of coarse levels that were left out because the matrix was not positive
  /// definite at them.
  Index repairs() const { return repairs_; }

private:
  /// Completes `level_` from its matrix, nodes and near-null space. `floors` may be null.
  void enter_level(const double* floors);
  /// Returns the prolongation from a level that is the same as this one, but all on one rank.
  Prolongation gather_level();
  /// Returns the coarse unknowns that the aggregates make for each unknown of this level.
  double share_kept_by(const Labels& aggregates) const;
  Labels find_aggregates(const StrengthGraph& graph, const StrengthRule& rule) const;
  std::optional<Prolongation> prolong(double largest_eigenvalue);

  DistributedAlgebra& algebra_;
  MultigridAnalysis& analysis_;
  const PreconditionerConfig& config_;
  Index first_entries_ = 0;
  SetupLevel level_;
  CouplingKind coupling_kind_;
  int depth_ = 0;
  Index repairs_ = 0;
};

}  // namespace thalweg::detail
