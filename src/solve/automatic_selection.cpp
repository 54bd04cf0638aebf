#include "solve/automatic_selection.hpp"

#include <fmt/core.h>

#include <utility>

#include "common/cg_scalars.hpp"

namespace thalweg::detail {
namespace {

/// Float saves bytes, which matters only out of cache. Its rounding delays a long run of CG, so
/// only multigrid, whose runs are short, takes it unasked.
constexpr Index entries_worth_float = 500000;

/// Beyond this, rounding the matrix to float moves its least eigenvalues by more than a little.
constexpr double largest_float_condition = 1e5;

/// A step of multigrid is many launches, and few steps are needed.
constexpr Index multigrid_chunk = 8;

/// So near the tolerance, what stops a run is the luck of rounding x.
constexpr double near_miss = 4;

}  // namespace

void AutomaticSelection::matrix_changed(Reuse reuse) {
  is_stale_ = reuse == Reuse::preconditioner && !build_notes_.empty();
  if (is_stale_) {
    return;
  }
  build_notes_.clear();
  float_steps_failed_ = false;
  approach_.cautious = false;
  if (reuse == Reuse::nothing || !recipe_.adaptive) {
    approach_.kind = recipe_.kind;
  }
  notes_.clear();
  if (approach_.kind != recipe_.kind) {
    notes_.push_back(fmt::format("auto chose {} for an earlier matrix", to_string(approach_.kind)));
  }
}

bool AutomaticSelection::wants_row_sums(const MatrixFacts& facts) const {
  return recipe_.adaptive && PreconditionerSelector::applies_to(facts);
}

void AutomaticSelection::survey(const MatrixFacts& facts) {
  facts_ = facts;
  selector_.survey(facts, recipe_.has_near_null_space);
  settle_precision();
}

void AutomaticSelection::settle_precision() {
  approach_.mixed = recipe_.mixed && facts_.fits_float && !float_steps_failed_;
  if (is_stale_) {
    return;
  }
  const bool pays = approach_.mixed || (approach_.kind == Preconditioner::amg &&
                                        facts_.entries >= entries_worth_float);
  approach_.in_float =
      is_built(approach_.kind) && (facts_.is_single || (facts_.fits_float && !approach_.cautious &&
                                                        recipe_.float_storage.value_or(pays)));
}

void AutomaticSelection::built(const BuildReport& report) {
  is_stale_ = false;
  build_notes_ = describe(report, facts_.entries);
  selector_.set_work(report.work);
}

void AutomaticSelection::move_to(Preconditioner kind, std::string why) {
  approach_.kind = kind;
  approach_.cautious = false;
  is_stale_ = false;
  notes_.push_back(std::move(why));
  build_notes_.clear();
  settle_precision();
}

void AutomaticSelection::begin_solve(Method method, const Observation& start) {
  next_condition_check_ = iterations_per_chunk;
  if (!recipe_.adaptive) {
    return;
  }
  if (auto move = selector_.begin_solve(approach_.kind, method, start)) {
    move_to(move->kind, std::move(move->why));
  }
}

bool AutomaticSelection::observe(const Observation& now) {
  if (auto move =
          recipe_.adaptive && !set_aside_ ? selector_.observe(approach_.kind, now) : std::nullopt) {
    move_to(move->kind, std::move(move->why));
    return true;
  }
  if (approach_.mixed && now.iterations >= next_condition_check_) {
    next_condition_check_ = now.iterations + now.iterations / 4;
    if (const double condition = now.condition(); condition > largest_float_condition) {
      leave_float_steps(now.iterations,
                        fmt::format("the condition number is at least {:.0e}", condition));
      return true;
    }
  }
  return false;
}

void AutomaticSelection::leave_float_steps(Index iterations, const std::string& why) {
  float_steps_failed_ = true;
  notes_.push_back(
      fmt::format("mixed precision went over to double after step {}: {}", iterations, why));
  // Setting multigrid up again would cost more than its rounding does.
  const bool in_float = approach_.in_float && approach_.kind == Preconditioner::amg;
  settle_precision();
  approach_.in_float = approach_.in_float || in_float;
}

bool AutomaticSelection::recover_from(int halt, const Observation& now) {
  if (approach_.mixed) {
    leave_float_steps(now.iterations, "the steps in float no longer lowered the true residual");
    return true;
  }
  if (!is_built(approach_.kind)) {
    return false;
  }
  if (halt == precision_lost && recipe_.adaptive && now.residual <= near_miss) {
    // Jacobi's corrections are rougher, and so try more ways of rounding x.
    set_aside_ = std::exchange(approach_.kind, Preconditioner::jacobi);
    return true;
  }
  if (halt != negative_preconditioner && halt != not_finite) {
    return false;
  }
  const std::string trouble = fmt::format("{} proved not to be positive definite at step {}",
                                          to_string(approach_.kind), now.iterations + 1);
  const bool can_do_better = approach_.kind == Preconditioner::amg || is_stale_ ||
                             (approach_.in_float && !facts_.is_single);
  if (can_do_better && !approach_.cautious) {
    notes_.push_back(trouble + ", and was set up again with more care");
    is_stale_ = false;
    approach_.cautious = true;
    settle_precision();
  } else {
    selector_.stop();
    move_to(Preconditioner::jacobi, trouble + ", so jacobi took over");
  }
  return true;
}

bool AutomaticSelection::give_up_building(std::string_view why) {
  if (recipe_.adaptive) {
    selector_.stop();
    move_to(Preconditioner::jacobi, fmt::format("auto went back to jacobi: {}", why));
  }
  return recipe_.adaptive;
}

Index AutomaticSelection::chunk() const {
  return approach_.kind == Preconditioner::amg ? multigrid_chunk : iterations_per_chunk;
}

void AutomaticSelection::put_into(Result& result) {
  result.preconditioner = approach_.kind;
  if (approach_.mixed) {
    result.precision = Precision::mixed;
  }
  result.notes = notes_;
  if (recipe_.adaptive && notes_.empty()) {
    result.notes.emplace_back(
        facts_.is_sparse ? "auto chose jacobi: nothing stronger would have repaid its set-up"
                         : "auto chose jacobi, as it does for any dense matrix");
  }
  if (recipe_.mixed && !facts_.fits_float && facts_.rows > 0) {
    result.notes.emplace_back(
        "the steps are in double, since the matrix's entries are too large or too small for float");
  }
  result.notes.insert(result.notes.end(), build_notes_.begin(), build_notes_.end());
  if (is_stale_) {
    result.notes.emplace_back("the preconditioner is that of an earlier matrix");
  }
  if (set_aside_) {
    result.notes.emplace_back(
        "jacobi took the last steps, since rounding had stopped the run just short of the "
        "tolerance");
    approach_.kind = *set_aside_;
    set_aside_.reset();
  }
}

}  // namespace thalweg::detail
