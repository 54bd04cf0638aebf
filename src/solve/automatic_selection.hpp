// Settles the preconditioner and the precision of solve(), changes them when a run calls for it,
// and keeps the record of why.
#pragma once

#include <string>
#include <vector>

#include "precond/build_report.hpp"
#include "precond/config.hpp"
#include "solve/preconditioner_selector.hpp"
#include "thalweg/solve.hpp"

namespace thalweg::detail {

struct Approach : BuildOrder {
  /// Whether the steps are in float, though the caller's numbers are double.
  bool mixed = false;

  friend bool operator==(const Approach&, const Approach&) = default;
};

class AutomaticSelection {
public:
  explicit AutomaticSelection(const Recipe& recipe) : recipe_(recipe), approach_{{recipe.kind}} {}

  const Approach& approach() const { return approach_; }

  void matrix_changed(Reuse reuse);
  bool wants_row_sums(const MatrixFacts& facts) const;
  void survey(const MatrixFacts& facts);
  void built(const BuildReport& report);

  /// Before the first step.
  void begin_solve(Method method, const Observation& start);

  /// Each of these returns whether the approach has changed.
  bool observe(const Observation& now);
  /// `halt` is a Halt; for a run that has stagnated, precision_lost.
  bool recover_from(int halt, const Observation& now);
  bool give_up_building(std::string_view why);

  /// The steps between two looks at a run.
  Index chunk() const;

  /// Ends a solve.
  void put_into(Result& result);

private:
  void settle_precision();
  void move_to(Preconditioner kind, std::string why);
  void leave_float_steps(Index iterations, const std::string& why);

  const Recipe& recipe_;
  MatrixFacts facts_;
  Approach approach_;
  PreconditionerSelector selector_;
  /// Whether the preconditioner was set up for an earlier matrix.
  bool is_stale_ = false;
  bool float_steps_failed_ = false;
  /// What to go back to, after a solve that was ended with Jacobi.
  std::optional<Preconditioner> set_aside_;
  std::vector<std::string> notes_;
  std::vector<std::string> build_notes_;
  Index next_condition_check_ = 0;
};

}  // namespace thalweg::detail
