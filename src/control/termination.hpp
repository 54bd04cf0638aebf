// The ways in which a run can end, each with its status and its words.
#pragma once

#include <string>

#include "common/cg_scalars.hpp"
#include "options/resolved_options.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

struct Ending {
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
struct Standing {
  double measure = 0;
  double tolerance = 0;
};

/// What the messages quote.
struct EndingFacts {
  const Plan& plan;
  Index steps = 0;
  /// As in Standing.
  double measure = 0;
  double tolerance = 0;
  bool single_precision = false;
};

Ending converged(const EndingFacts& facts);
Ending converged_to_rounding(const EndingFacts& facts);
Ending stagnated(const EndingFacts& facts);
/// The fit does not depend on this parameter here, though it does elsewhere.
Ending plateau(Index parameter);
Ending non_finite(const EndingFacts& facts);
/// For a member of a batch, where one problem alone would be refused.
Ending non_finite_input();
/// The answer does not fit its number type.
Ending out_of_range();
Ending diverged(const EndingFacts& facts);
Ending unbounded(double objective, const EndingFacts& facts);
Ending non_positive_diagonal(const BadDiagonal& entry);
Ending negative_curvature_found(double p_a_p, const EndingFacts& facts);

/// The caller's preconditioner or direction gave this slope.
Ending uphill(double slope, const EndingFacts& facts);

/// For every test but the gradient's.
Ending stopped_by(StoppingTest test, const EndingFacts& facts);

/// For a step that DescentScalars refused. `p_a_p` and `r_z` are unscaled.
Ending breakdown(const DescentScalars& scalars, double p_a_p, double r_z, const EndingFacts& facts);

}  // namespace thalweg::detail
