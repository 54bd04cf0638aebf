// The options of a run, checked, and with their defaults filled in. The device is chosen later, and
// so is the preconditioner under automatic selection.
#pragma once

#include "base/time_criterion.hpp"
#include "options/methods.hpp"
#include "options/preconditioner_kinds.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"

namespace thalweg::detail {

/// The tolerances of the three tests on a change in f or in x. Zero turns a test off.
struct ChangeTolerances {
  double plain = 0;
  double relative = 0;
  double guarded = 0;

  bool any() const { return plain > 0 || relative > 0 || guarded > 0; }
};

/// The freedom that solve() has in choosing the preconditioner and the precision.
struct SelectionOptions {
  /// Whether it may go on from the first preconditioner to a stronger one.
  bool adaptive = false;
  /// Whether a built preconditioner is stored in float. If empty, it is where that pays.
  std::optional<bool> float_preconditioner{};
  /// Whether mixed precision was asked for.
  bool mixed = false;

  friend bool operator==(const SelectionOptions&, const SelectionOptions&) = default;
};

/// The fields are the values that a run goes by. They have the meanings that they have in Options.
struct ResolvedOptions {
  /// The caller's options. Those that need no default or check are read from here.
  Options given;

  Task task = Task::solve;
  Method method = Method::cg;
  Preconditioner preconditioner = Preconditioner::none;
  /// The number type of the caller's arrays.
  Precision precision = Precision::in_double;
  SelectionOptions selection;
  /// Whether this is a solve that the CG kernels can carry out. Other runs take the general
  /// minimiser.
  bool uses_cg_kernels = false;
  int pairs = 0;
  /// Whether Newton's method factorises the Hessian, or else takes products with it.
  bool factorize = false;
  Index batch_size = 0;

  Step step = Step::exact;
  std::optional<double> step_size;
  double armijo = 0;
  double shrink = 0;
  double curvature = 0;
  double decay = 0;
  std::optional<double> lipschitz;
  std::optional<double> strong_convexity;

  double rtol = 0;
  double atol = 0;
  /// Whether the task's default convergence test applies, because no tolerance was given.
  bool strict = false;
  ChangeTolerances ftol;
  ChangeTolerances xtol;
  Index max_iterations = 0;
  TimeCriterion time_limit;
};

/// The properties of a problem that its defaults and checks depend on.
struct ProblemTraits {
  Task task = Task::solve;
  Index size = 0;
  bool single_precision = false;
  bool is_quadratic = true;
  /// Whether QR is the better default, for lstsq().
  bool is_small_and_dense = false;
  bool has_diagonal = false;
  bool is_matrix_free = false;
  bool is_batch = false;
  bool is_distributed = false;
  bool has_hessian = false;
  bool has_hessian_product = false;
  bool has_penalty = false;
  bool has_terms = false;
  bool has_custom_preconditioner = false;
  bool has_custom_direction = false;
  /// A hash of whatever else the ranks must agree on.
  double fingerprint = 0;
};

/// Throws InvalidInput, with the reason, for a bad value or a combination that makes no sense.
ResolvedOptions resolve_options(const Options& options, const ProblemTraits& problem);

/// Returns the rtol that is given, or else the default that applies.
double rtol_for(const Options& options, Task task, bool single_precision);

/// The part of resolve_options() that decides the step rule, once the method is known.
void resolve_step_rule(const Options& options, const ProblemTraits& problem,
                       ResolvedOptions& resolved);

/// The parts that decide the preconditioner after that, and that check the precision last of all.
void resolve_preconditioner(const Options& options, const ProblemTraits& problem,
                            ResolvedOptions& resolved);
void check_precision(const Options& options, const ProblemTraits& problem,
                     const ResolvedOptions& resolved);

/// Whether the step length is independent of what f does along the line.
inline bool is_fixed(Step step) {
  return step == Step::constant || step == Step::best_constant || step == Step::diminishing;
}

/// Whether the rule is a line search, whose trials start from Options::step_size in every
/// iteration.
inline bool is_search(Step step) {
  return step == Step::exact || step == Step::backtracking || step == Step::wolfe ||
         step == Step::strong_wolfe;
}

/// Whether the options fix a step length in the caller's units, so that rescaling x would change
/// their meaning.
inline bool step_has_units(const ResolvedOptions& resolved) {
  return is_fixed(resolved.step) || resolved.step == Step::custom || resolved.step_size ||
         resolved.lipschitz || resolved.strong_convexity || resolved.given.normalize;
}

}  // namespace thalweg::detail
