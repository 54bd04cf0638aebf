// The exact minimiser of a dense lasso or nonnegative least-squares problem, from a point near it.
#pragma once

#include <optional>

#include "least_squares/linear/weighted_qr.hpp"

namespace thalweg::detail {

/// The term l1 ||x||_1 and the constraint x >= 0, which act on every item but the system's
/// anchor.
struct SparsityPenalty {
  double l1 = 0;
  bool nonnegative = false;
};

struct ActiveSetSolution {
  std::vector<double> x;
  /// What WeightedQr says of the last subproblem, which has the nonzero items.
  double sensitivity = 0;
  bool has_doubtful_rank = false;
  bool is_deficient = false;
};

/// Runs the active-set method of Lawson and Hanson (1974) from a feasible x. With the signs of the
/// nonzero items fixed the l1 term is linear, so the same method solves the lasso. Returns nothing
/// if that would take more than `most_work`, counted in entries times the shorter side.
std::optional<ActiveSetSolution> solve_by_active_set(const DenseSystem& system,
                                                     SparsityPenalty penalty, std::vector<double> x,
                                                     double most_work);

}  // namespace thalweg::detail
