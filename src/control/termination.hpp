// The ways in which a run can terminate, each with its status and its message.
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

/// The quantity that a convergence test measures, and the tolerance that it must meet.
struct ConvergenceMeasure {
  double measure = 0;
  double tolerance = 0;
};

/// What a termination's message quotes.
struct TerminationContext {
  const ResolvedOptions& options;
  Index iterations = 0;
  /// These two are as in ConvergenceMeasure.
  double measure = 0;
  double tolerance = 0;
  bool single_precision = false;
};

Termination converged(const TerminationContext& facts);
Termination converged_to_rounding(const TerminationContext& facts);
/// Probes have found every variable within its own tolerance.
Termination variables_settled(const TerminationContext& facts);
Termination stagnated(const TerminationContext& facts);
/// A minimisation has stagnated, and probes have found out why.
Termination stuck_at_edge(const TerminationContext& facts);
Termination stuck_at_kink(const TerminationContext& facts);
Termination stuck_on_wrong_gradient(const TerminationContext& facts);
Termination stuck_on_scales(Index variable, const TerminationContext& facts);
Termination non_finite(const TerminationContext& facts);
/// The input of a member of a batch is not finite. A single problem would be refused for that.
Termination non_finite_input();
/// The answer does not fit its number type.
Termination out_of_range();
Termination diverged(const TerminationContext& facts);
Termination unbounded(double objective, const TerminationContext& facts);
Termination non_positive_diagonal(const BadDiagonal& entry);
Termination negative_curvature_found(double p_a_p, const TerminationContext& facts);

/// The caller's preconditioner or direction does not lead downhill, but has this slope.
Termination uphill(double slope, const TerminationContext& facts);

/// A stopping test other than that for convergence has fired.
Termination stopped_by(StoppingTest test, const TerminationContext& facts);

/// CG has broken down with these scalars. `p_a_p` and `r_z` are in the caller's units.
Termination breakdown(const CgScalars& scalars, double p_a_p, double r_z,
                      const TerminationContext& facts);

}  // namespace thalweg::detail
