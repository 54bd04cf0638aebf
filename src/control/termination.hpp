// The ways in which a run can end, each with its status and its words.
#pragma once

#include <string>

#include "common/cg_scalars.hpp"
#include "options/resolved_options.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

struct Termination {
  Status status = Status::converged;
  std::string message;
  StoppingTest test = StoppingTest::none;

  void put_into(Result& result) && {
    result.status = status;
    result.message = std::move(message);
    result.stopped_by = test;
  }
};

/// What a run is judged by, and what that has to meet.
struct ConvergenceMeasure {
  double measure = 0;
  double tolerance = 0;
};

/// What the messages quote.
struct TerminationContext {
  const ResolvedOptions& options;
  Index iterations = 0;
  /// As in ConvergenceMeasure.
  double measure = 0;
  double tolerance = 0;
  bool single_precision = false;
};

Termination converged(const TerminationContext& facts);
Termination converged_to_rounding(const TerminationContext& facts);
Termination stagnated(const TerminationContext& facts);
/// The fit does not depend on this parameter here, though it does elsewhere.
Termination plateau(Index parameter);
Termination non_finite(const TerminationContext& facts);
/// For a member of a batch, where one problem alone would be refused.
Termination non_finite_input();
/// The answer does not fit its number type.
Termination out_of_range();
Termination diverged(const TerminationContext& facts);
Termination unbounded(double objective, const TerminationContext& facts);
Termination non_positive_diagonal(const BadDiagonal& entry);
Termination negative_curvature_found(double p_a_p, const TerminationContext& facts);

/// The caller's preconditioner or direction gave this slope.
Termination uphill(double slope, const TerminationContext& facts);

/// For every test but the gradient's.
Termination stopped_by(StoppingTest test, const TerminationContext& facts);

/// For a step that CgScalars refused. `p_a_p` and `r_z` are unscaled.
Termination breakdown(const CgScalars& scalars, double p_a_p, double r_z,
                      const TerminationContext& facts);

}  // namespace thalweg::detail
