// The levels of smoothed-aggregation multigrid, made on the host one after another.
#pragma once

#include <optional>
#include <vector>

#include "precond/amg/near_null_space.hpp"
#include "precond/inverse_factor.hpp"

namespace thalweg::detail {

/// What a set-up decides from the matrix's couplings, and a later one may take over.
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
  /// Adds whatever aggregates `analysis` lacks.
  Coarsening(HostCsr matrix, TallMatrix near_null_space, MultigridAnalysis& analysis,
             const PreconditionerConfig& config);

  /// These describe the current level.
  const HostCsr& matrix() const { return matrix_; }
  const cpu::Buffer<double>& inverse_diagonal() const { return inverse_diagonal_; }
  std::vector<double> smoother() const;
  bool can_be_inverted() const;
  InverseFactor inverse();

  /// Moves to the next level, unless there is nothing to gain by one.
  std::optional<Transfers> descend();

  /// Unknowns of coarse levels at which the matrix was not positive definite, and were left out.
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
