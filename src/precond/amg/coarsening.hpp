// Builds the levels of smoothed-aggregation multigrid on the host, one after another.
#pragma once

#include <optional>
#include <vector>

#include "precond/amg/near_null_space.hpp"
#include "precond/inverse_factor.hpp"

namespace thalweg::detail {

/// What a set-up decides from the matrix's couplings, which a later set-up may reuse.
struct MultigridAnalysis {
  int node_size = 0;
  std::vector<Aggregates> aggregates;
};

struct Transfers {
  HostCsr prolongation;
  HostCsr restriction;
};

class Coarsening {
public:
  /// Starts at the finest level. The aggregates that `analysis` lacks are added to it as the levels
  /// are made.
  Coarsening(HostCsr matrix, TallMatrix near_null_space, MultigridAnalysis& analysis,
             const PreconditionerConfig& config);

  /// These describe the current level.
  const HostCsr& matrix() const { return matrix_; }
  const cpu::Buffer<double>& inverse_diagonal() const { return inverse_diagonal_; }
  std::vector<double> smoother() const;
  bool can_be_inverted() const;
  InverseFactor inverse();

  /// Moves to the next coarser level and returns the transfers to it, or nothing if coarsening has
  /// stalled.
  std::optional<Transfers> descend();

  /// Returns the unknowns of coarse levels that were left out because the matrix was not positive
  /// definite at them.
  Index repairs() const { return repairs_; }

private:
  void measure_level();
  HostCsr galerkin_product(const Transfers& transfers);

  HostCsr matrix_;
  Index first_entries_;
  MultigridAnalysis& analysis_;
  PreconditionerConfig config_;
  int depth_ = 0;
  int node_size_;
  TallMatrix near_null_space_;
  cpu::Buffer<double> inverse_diagonal_;
  double largest_eigenvalue_ = 0;
  Index repairs_ = 0;
};

}  // namespace thalweg::detail
