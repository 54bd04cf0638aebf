// Automatic selection: decides the preconditioner and the precision of solve(), changes them when a
// run calls for it, and writes the notes that say why.
#pragma once

#include <string>
#include <vector>

#include "precond/cache.hpp"
#include "solve/preconditioner_selector.hpp"
#include "thalweg/solve.hpp"

namespace thalweg::detail {

class AutomaticSelection {
public:
  AutomaticSelection(const PreconditionerConfig& first, const SelectionOptions& options)
      : options_(options), first_kind_(first.kind), config_(first), selector_(first.kind) {}

  const PreconditionerConfig& config() const { return config_; }
  const SelectionOptions& options() const { return options_; }

  void matrix_changed(Reuse reuse);
  bool wants_row_sums(const MatrixFacts& facts) const;
  void survey(const MatrixFacts& facts, MatrixProbes probes);
  /// Tells it that so many solves will follow the next, each at the full cost of its iterations.
  void expect_solves(double count) { selector_.expect_solves(count); }
  void built(const SetupReport& report);

  /// Must be called before the first iteration of a solve, and whenever that gets a new target.
  void begin_solve(Method method, const Observation& start);

  /// Gives the rest of a solve to Jacobi, for an operator whose rows have proved uneven.
  /// Returns false if there is a preconditioner already.
  bool even_out_rows(Index iterations);

  /// Each of these three returns whether the configuration has changed, so that CG must be
  /// restarted.
  bool observe(const Observation& now);
  /// `halt` is the Halt of a breakdown, or precision_lost for a run that has stagnated.
  bool recover_from(int halt, const Observation& now);
  bool give_up_building(std::string_view why);

  /// Whether a factorisation has shown that any negative curvature is only rounding.
  bool is_semidefinite() const { return is_semidefinite_; }

  /// Whether the preconditioner is multigrid for a scalar problem, and up to date. Its
  /// coarse levels then hold the constant on each region, and so bring out an error there.
  bool has_global_coarse_space() const;

  /// Returns the iterations that CG runs between two calls of observe().
  Index chunk() const;

  /// Ends a solve, and fills in the preconditioner, its statistics and the notes.
  void put_into(Result& result);

private:
  bool may_move() const { return options_.adaptive && !set_aside_ && !evened_after_; }
  void settle_precision();
  void move_to(Preconditioner kind, std::string why);
  void leave_float_steps(Index iterations, const std::string& why);

  SelectionOptions options_;
  Preconditioner first_kind_;
  MatrixFacts facts_;
  PreconditionerConfig config_;
  PreconditionerSelector selector_;
  /// Whether the preconditioner was set up for an earlier matrix.
  bool is_stale_ = false;
  bool float_iterations_failed_ = false;
  bool is_semidefinite_ = false;
  /// The preconditioner to go back to, after a solve whose last iterations were given to Jacobi.
  std::optional<Preconditioner> set_aside_;
  /// The iteration of this solve after which even_out_rows() took effect.
  std::optional<Index> evened_after_;
  std::vector<std::string> notes_;
  /// These describe the built preconditioner that is in use, if there is one.
  std::optional<PreconditionerStatistics> statistics_;
  std::vector<std::string> setup_notes_;
  Index next_condition_check_ = 0;
};

}  // namespace thalweg::detail
