// The messages and warnings that are a fit's own. Each names a cause and a remedy.
#pragma once

#include "least_squares/nonlinear/optimality.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

/// A row of the data rules out every x. A batch turns this error into its member's status.
struct BadRow : InvalidInput {
  using InvalidInput::InvalidInput;
};

/// Explains why a fit cannot start from a point where F or its Jacobian is not finite. Throws
/// BadRow if a row of a model's data is at fault.
Termination unusable_start(const ResidualSource& source, const FitPoint& start);

/// No step improves the fit. `is_at_edge` says that the last trials have left the domain.
Termination fit_stalled(const TerminationContext& facts, bool is_at_edge);

/// The fit does not depend on this parameter here, though it does elsewhere.
Termination fit_on_plateau(const ResidualSource& source, Index parameter, double value);

/// This column of the caller's Jacobian disagrees with differences of F.
Termination wrong_jacobian(Index column);

/// The limit on evaluations has ended the fit.
Termination out_of_evaluations(const Options& options);

/// Returns the warning for a Jacobian that has only this rank at the point.
std::string rank_warning(const ResidualSource& source, const FitPoint& point, Index rank);

/// Returns the warning for an end where the Jacobian is nearly singular and no step is a gain.
std::string nearly_singular_warning();
std::string stiff_rows_warning();
Termination stiff_rows_out_of_steps(Index steps);

/// Returns the warning for a parameter that rounding or noise leaves uncertain.
std::string blurred_warning(const ResidualSource& source, Index parameter);

}  // namespace thalweg::detail
