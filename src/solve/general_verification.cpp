#include "solve/general_verification.hpp"

#include <fmt/core.h>

#include "control/continuation.hpp"
#include "solve/accuracy_tests.hpp"
#include "solve/iterative_refinement.hpp"

namespace thalweg::detail {

void verify_general_solve(Workspace& workspace, RightHandSide side, const Vector& x,
                          const ResolvedOptions& options, Result& result) {
  SystemStructure& structure = workspace.structure();
  if (structure.has_unsized_rows() && result.converged() && !options.given.plain_residual) {
    Vector& correction = workspace.checks().candidate;
    workspace.space().assign(correction, {{1, x}, {-1, correction}});
    if (is_operator_in_doubt(result.iterations, options) || structure.is_lopsided(correction)) {
      structure.size_rows();
    }
  }
  // Without a diagonal there is nothing to check beyond what the method has checked itself.
  if (workspace.matrix().diagonal().data() == nullptr && structure.null_space() == nullptr &&
      result.status != Status::stagnated) {
    return;
  }
  side.starts_at_zero = false;
  if (const NullSpaceProjector* const null_space = structure.null_space()) {
    Vector same_x = x;
    null_space->project_orthogonally(workspace.space(), same_x);
  }
  ResolvedOptions rest = options_after(result.iterations, options);
  rest.method = Method::cg;
  rest.step = Step::exact;
  rest.step_size.reset();
  Result checked =
      take_over_solve(workspace, side, x, rest, {result.status, result.message, result.stopped_by});
  if (checked.iterations > 0) {
    checked.notes.push_back(
        fmt::format("cg took the last {} steps, since the residual that {} left was small only in "
                    "its plain norm",
                    checked.iterations, to_string(options.method)));
    continue_with(result, std::move(checked));
    return;
  }
  // The method's own report stands, but for what only the verification can tell.
  if (checked.status != result.status || checked.relative_residual > options.rtol) {
    Termination{checked.status, checked.message, checked.stopped_by}.put_into(result);
  }
  if (!checked.warning.empty()) {
    result.warning = checked.warning;
  }
  result.residual_norm = result.gradient_norm = checked.residual_norm;
  result.relative_residual = checked.relative_residual;
  result.backward_error = checked.backward_error;
  result.inconsistency = checked.inconsistency;
}

}  // namespace thalweg::detail
