// The end of a VerifiedSolve: the last measurements of x, and the status and the warning that
// follow from them.
#include <limits>

#include "common/accuracy_limits.hpp"
#include "solve/solve_termination.hpp"
#include "solve/verified_solve.hpp"

namespace thalweg::detail {
namespace {

/// A residual at the rounding floor that is more than this share of b belongs to an x that has
/// grown along a null vector.
constexpr double largest_floor = 0.1;

/// With no tolerance given, this share of b may be out of reach. Data is often kept in float, or
/// printed with about as many digits.
constexpr double rounding_of_data = 2 * double{std::numeric_limits<float>::epsilon()};

/// An error is worth a warning only if it is far larger than the tolerance suggests.
constexpr double surprise = 10;

/// A backward error is relative to |A| |x| + |b|, which is a few times x once A is equilibrated.
constexpr double magnitude_over_x = 4;

}  // namespace

Result VerifiedSolve::finish(Termination ending, CorrectionSolver* cg) && {
  const Status reason = ending.status;
  result_.spectrum = spectrum_.findings().spectrum;
  result_.observed = monitor_.observed(space_.epsilon());
  FinalResidual residual{current_.norm};
  if (std::isfinite(current_.norm) && !workspace_.bad_diagonal()) {
    if (tests_.are_applied() && (is_converged() || reason == Status::stagnated)) {
      probe();
    }
    estimate_error(cg);
    residual = measure_in_full(reason == Status::stagnated);
    ending = verdict(std::move(ending), residual);
  }
  std::move(ending).put_into(result_);
  if (tests_.are_applied() && (result_.converged() || result_.status == Status::inconsistent)) {
    result_.warning = warning(reason, residual.is_rounding);
    if (result_.warning.empty() && !is_converged() &&
        residual.curvature <= surprise * surprise * tests_.rounding()) {
      result_.warning = doubt_warning(Doubt::singular, space_.is_single());
    }
  }
  put_measures(state(residual.norm, current_.objective, 0), result_);
  return std::move(result_);
}

void VerifiedSolve::estimate_error(CorrectionSolver* cg) {
  result_.error_estimate = estimated_error(cg);
  if (const double probed = probe_ ? probe_->error : 0;
      probed > result_.error_estimate.value_or(tests_.tolerable_error())) {
    result_.error_estimate = probed;
  }
}

/// The scaled measures so far have used a lower bound on |A| |x|. Where the run has stagnated, the
/// true one may show that rounding is to blame.
VerifiedSolve::FinalResidual VerifiedSolve::measure_in_full(bool has_stagnated) {
  const LoadedMatrix& matrix = workspace_.matrix();
  Vector& residual = workspace_.checks().residual;
  Vector& magnitudes = candidate();
  const bool has_magnitudes = matrix.magnitudes(side_.whole, x_, magnitudes);
  if (has_stagnated && tests_.are_applied()) {
    measure_scaled(
        space_,
        {residual, side_.reachable, x_, matrix.diagonal(), has_magnitudes ? magnitudes : Vector()},
        side_.norm, current_);
  }

  FinalResidual measured{current_.norm};
  if (workspace_.structure().is_singular()) {
    matrix.residual(side_.whole, x_, residual);
    measured.norm = space_.norm(residual);
    result_.inconsistency = relative(side_.out_of_reach);
  }
  if (has_magnitudes) {
    result_.backward_error = space_.largest_quotient(residual, magnitudes);
  }
  if (has_stagnated || measured.norm > current_.norm) {
    const double size =
        has_magnitudes ? space_.norm(magnitudes) : operator_norm() * space_.norm(x_) + side_.norm;
    // What is left beside the part out of reach comes from x, or else from a null space that holds
    // only to the digits of the data.
    const bool is_of_data = measured.norm > 2 * std::max(side_.out_of_reach, current_.norm);
    const double own = is_of_data ? measured.norm : current_.norm;
    const double share = std::max(is_of_data ? rounding_of_data : 0, tests_.rounding());
    const double floor =
        is_of_data ? relative(own) : std::min(relative(own), current_.equilibrated);
    measured.curvature = has_stagnated ? curvature_along_x(size) : HUGE_VAL;
    measured.is_rounding =
        own <= share * size && floor <= largest_floor && measured.curvature > tests_.rounding();
    measured.explains_inconsistency =
        side_.out_of_reach * std::sqrt(static_cast<double>(space_.whole_size())) <=
            tests_.rounding() * size &&
        relative(side_.out_of_reach) <= largest_floor;
  }
  return measured;
}

/// Returns about x'A x / |x|'|A||x|, where `size` is the norm of |A||x|. If that is only rounding,
/// x has grown along a null vector, until its own rounding hides a part of b that is out of reach.
double VerifiedSolve::curvature_along_x(double size) {
  const double length = space_.norm(x_);
  if (!std::isnormal(length)) {
    return HUGE_VAL;
  }
  auto& [weighted, direction] = workspace_.vectors();
  space_.assign(direction, {{1 / length, x_}});
  space_.copy(direction, weighted);
  if (const Vector diagonal = workspace_.matrix().diagonal(); diagonal.data() != nullptr) {
    space_.multiply(diagonal, direction, weighted);
  }
  // The diagonal stands in for the shape of |A||x|, so that the rows may have any units.
  const double alignment = space_.dot(direction, weighted) / space_.norm(weighted);
  return std::abs(space_.dot(direction, side_.reachable)) / (alignment * size);
}

/// Returns a sample of ||A v|| / ||v||, with a margin for the rounding of the caller's own sums.
double VerifiedSolve::operator_norm() {
  constexpr double margin = 4;
  auto& [product, v] = workspace_.vectors();
  space_.randomize(v, 0);
  workspace_.matrix().apply(v, product);
  const double norm = space_.norm(product);
  return margin * norm / space_.norm(v);
}

Termination VerifiedSolve::verdict(Termination ending, const FinalResidual& residual) {
  const Preconditioner kind = workspace_.selection().config().kind;
  const bool passes_scaled = !tests_.are_applied() || current_.scaled <= tests_.scaled_limit();
  const bool is_at_floor =
      ending.status == Status::stagnated && residual.is_rounding && passes_scaled;
  if (!is_converged() && !is_at_floor) {
    // Without a preconditioner, rows of very different sizes make CG's own rounding explode.
    const bool is_of_row_sizes = ending.status == Status::diverged &&
                                 kind == Preconditioner::none && options_.step == Step::exact &&
                                 current_.norm <= tolerance();
    if (ending.status == Status::stagnated || is_of_row_sizes) {
      ending = stalled(context(), kind, workspace_.matrix().is_matrix_free);
    }
    if (current_.norm <= tolerance() &&
        (ending.status == Status::stagnated || ending.test != StoppingTest::none)) {
      ending.message +=
          scaled_residual_remark(kind, workspace_.matrix().estimated_diagonal.data() == nullptr);
    }
    return ending;
  }

  const double share = relative(side_.out_of_reach);
  const auto out_of_reach = [&](double shown) {
    return inconsistent(shown, workspace_.structure().has_empty_rows(), space_.is_single());
  };
  if (tests_.are_applied() && side_.scaled_out_of_reach > tests_.scaled_limit() &&
      share <= tests_.scaled_limit()) {
    return out_of_reach(side_.scaled_out_of_reach);
  }
  TerminationContext facts = context();
  facts.measure = relative(residual.norm);
  if (residual.norm <= std::max(options_.rtol * side_.norm, options_.atol)) {
    facts.measure = std::min(facts.measure, facts.tolerance);
    return converged(facts);
  }
  if (share > facts.tolerance && !residual.explains_inconsistency) {
    return tests_.has_default_tolerance() && share <= rounding_of_data
               ? consistent_to_rounding(facts, share)
               : out_of_reach(share);
  }
  if (is_at_floor || residual.is_rounding) {
    return at_rounding_floor(facts, tests_.has_default_tolerance());
  }
  return inexact_null_space(facts);
}

std::string VerifiedSolve::warning(Status ending, bool is_at_floor) {
  const auto warn = [this](Doubt doubt) { return doubt_warning(doubt, space_.is_single()); };
  if ((probe_ && probe_->found_null_vector) ||
      workspace_.structure().slow_modes().has_unknown_null_vector) {
    return warn(Doubt::singular);
  }
  const Amplification known = amplification();
  const double large = std::max(large_error, surprise * tests_.scaled_tolerance());
  const bool is_settled = current_.backward <= tests_.backward_tolerance(known);
  const bool has_floor = ending == Status::stagnated || current_.backward <= tests_.rounding();
  // At the floor of double, a region that only may exist is no reason for a warning. Nor is the
  // mere fact that a matrix is scaled.
  const SlowModes& modes = known.slow_modes;
  const bool heeds_suspicion = !has_floor || (space_.is_single() && std::isfinite(modes.suspected));
  const double unresolved =
      current_.backward * (heeds_suspicion ? modes.suspected : modes.measured);
  // No preconditioner helps against the rounding of the residual itself.
  const double hidden =
      magnitude_over_x *
      std::max(unresolved, space_.epsilon() * workspace_.structure().slow_modes().measured);
  const double estimate = result_.error_estimate.value_or(0);
  const bool has_unsolved_rows =
      current_.backward > surprise * std::max(tests_.scaled_tolerance(), tests_.rounding());
  if (hidden > large || has_unsolved_rows ||
      (estimate > large && (has_floor || is_at_floor || !is_settled))) {
    return warn(has_floor ? Doubt::precision : Doubt::unfinished);
  }
  // The default tolerance aims at a hundredth of a large error, since the estimate is too low while
  // the Ritz values are still falling. So a run that could not reach that aim is suspect.
  if (result_.spectrum && tests_.has_default_tolerance() && !space_.is_single()) {
    if (has_floor && estimate > tests_.aimed_error()) {
      return warn(Doubt::precision);
    }
    if (!is_settled && is_out_of_patience() && estimate > tests_.tolerable_error()) {
      return warn(Doubt::unfinished);
    }
  }
  return probe_ && probe_->error > large ? warn(Doubt::choice) : std::string();
}

}  // namespace thalweg::detail
