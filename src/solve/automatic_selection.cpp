#include "solve/automatic_selection.hpp"

#include <fmt/core.h>

#include <utility>

#include "base/counted.hpp"
#include "common/cg_scalars.hpp"
#include "krylov/correction_solver.hpp"

namespace thalweg::detail {
namespace {

/// Float saves memory traffic, which matters only out of cache. Its rounding delays a long run of
/// CG, so only multigrid, whose runs are short, uses it by default.
constexpr Index entries_worth_float = 500000;

/// Beyond this, rounding the matrix to float moves its least eigenvalues by more than a little.
constexpr double largest_float_condition = 1e5;

/// From this size on, a dense product takes far longer than a look at its progress.
constexpr Index costly_dense_rows = 500;

/// Within this multiple of the tolerance, what stops a run is the luck of rounding x.
constexpr double near_miss = 4;

/// Puts a set-up's statistics into sentences for Result::notes.
std::vector<std::string> describe(Preconditioner kind, const PreconditionerStatistics& built) {
  const std::string_view name = to_string(kind);
  const std::string_view type = built.precision == Precision::in_single ? "float" : "double";
  if (kind == Preconditioner::low_rank) {
    return {fmt::format("{} has the rank {}", name, built.rank)};
  }
  if (!row_of(kind).needs_entries) {
    return {fmt::format("{} works in {}", name, type)};
  }
  std::string shape;
  if (built.levels > 0) {
    shape = fmt::format("{}, {} a node and ", counted(built.levels, "level"),
                        counted(built.block_size, "unknown"));
  } else if (built.block_size > 0) {
    shape = fmt::format("blocks of {} rows and ", built.block_size);
  }
  std::vector<std::string> notes{
      fmt::format("{} has {}{:.2g} times the matrix's entries, in {}{}", name, shape, built.fill,
                  type, built.reused_analysis ? ", from the analysis of an earlier matrix" : "")};
  if (built.repairs > 0) {
    notes.push_back(fmt::format(
        "the set-up of {} broke down at {}, where the matrix is singular to rounding or "
        "indefinite, and recovered by {}",
        name, kind == Preconditioner::cholesky ? "a pivot" : counted(built.repairs, "row"),
        kind == Preconditioner::cholesky ? "shifting the diagonal" : "leaving couplings out"));
  }
  return notes;
}

}  // namespace

void AutomaticSelection::matrix_changed(Reuse reuse) {
  selector_.matrix_changed(reuse);
  is_semidefinite_ = false;
  is_stale_ = reuse == Reuse::preconditioner && statistics_;
  if (is_stale_) {
    return;
  }
  statistics_.reset();
  float_iterations_failed_ = false;
  config_.cautious = false;
  if (reuse == Reuse::nothing || !options_.adaptive) {
    config_.kind = first_kind_;
  }
  notes_.clear();
  if (config_.kind != first_kind_) {
    notes_.push_back(fmt::format("auto chose {} for an earlier matrix", to_string(config_.kind)));
  }
}

bool AutomaticSelection::wants_row_sums(const MatrixFacts& facts) const {
  return options_.adaptive && PreconditionerSelector::wants_row_sums(facts);
}

void AutomaticSelection::survey(const MatrixFacts& facts, MatrixProbes probes) {
  facts_ = facts;
  selector_.survey(facts, std::move(probes));
  settle_precision();
}

void AutomaticSelection::settle_precision() {
  config_.mixed = options_.mixed && facts_.fits_float && !float_iterations_failed_;
  if (is_stale_) {
    return;
  }
  const bool pays = config_.mixed ||
                    (config_.kind == Preconditioner::amg && facts_.entries >= entries_worth_float);
  config_.in_float = is_built(config_.kind) &&
                     (facts_.is_single || (facts_.fits_float && !config_.cautious &&
                                           row_of(config_.kind).can_be_float() &&
                                           options_.float_preconditioner.value_or(pays)));
}

void AutomaticSelection::built(const SetupReport& report) {
  is_stale_ = false;
  is_semidefinite_ = is_semidefinite_ || report.is_semidefinite;
  statistics_ = report.statistics;
  statistics_->fill = static_cast<double>(report.stored) / static_cast<double>(facts_.entries);
  setup_notes_ = describe(config_.kind, *statistics_);
  selector_.built(report.work);
}

void AutomaticSelection::move_to(Preconditioner kind, std::string why) {
  config_.renewals += std::exchange(config_.kind, kind) == kind ? 1 : 0;
  config_.cautious = false;
  is_stale_ = false;
  notes_.push_back(std::move(why));
  statistics_.reset();
  settle_precision();
}

void AutomaticSelection::begin_solve(Method method, const Observation& start) {
  next_condition_check_ = iterations_per_chunk;
  if (auto move = may_move() ? selector_.aim(method, start) : std::nullopt) {
    move_to(move->kind, std::move(move->why));
  }
}

bool AutomaticSelection::even_out_rows(Index iterations) {
  if (config_.kind != Preconditioner::none) {
    return false;
  }
  config_.kind = Preconditioner::jacobi;
  evened_after_ = iterations;
  return true;
}

bool AutomaticSelection::observe(const Observation& now) {
  if (auto move = may_move() ? selector_.observe(now) : std::nullopt) {
    move_to(move->kind, std::move(move->why));
    return true;
  }
  if (config_.mixed && now.iterations >= next_condition_check_) {
    next_condition_check_ = now.iterations + now.iterations / 4;
    if (const double condition = now.spectrum().condition(); condition > largest_float_condition) {
      leave_float_steps(now.iterations,
                        fmt::format("the condition number is at least {:.0e}", condition));
      return true;
    }
  }
  return false;
}

void AutomaticSelection::leave_float_steps(Index iterations, const std::string& why) {
  float_iterations_failed_ = true;
  notes_.push_back(
      fmt::format("mixed precision went over to double after step {}: {}", iterations, why));
  // Setting multigrid up again would cost more than its rounding does.
  const bool in_float = config_.in_float && config_.kind == Preconditioner::amg;
  settle_precision();
  config_.in_float = config_.in_float || in_float;
}

bool AutomaticSelection::recover_from(int halt, const Observation& now) {
  if (config_.mixed) {
    leave_float_steps(now.iterations, "the steps in float no longer lowered the true residual");
    return true;
  }
  if (!is_built(config_.kind)) {
    return false;
  }
  if (halt == precision_lost && options_.adaptive && first_kind_ == Preconditioner::jacobi &&
      now.residual <= near_miss) {
    // Jacobi's corrections are rougher, and so try more ways of rounding x.
    set_aside_ = std::exchange(config_.kind, Preconditioner::jacobi);
    return true;
  }
  const bool is_singular = halt == negative_curvature && is_semidefinite_;
  if (halt != negative_preconditioner && halt != not_finite && !is_singular) {
    return false;
  }
  const std::string trouble = fmt::format(
      "{} {} at step {}", to_string(config_.kind),
      is_singular ? "met a null vector of the matrix" : "proved not to be positive definite",
      now.iterations + 1);
  const bool can_do_better = config_.kind == Preconditioner::amg ||
                             row_of(config_.kind).is_factorised || is_stale_ ||
                             (config_.in_float && !facts_.is_single);
  if (can_do_better && !config_.cautious) {
    notes_.push_back(trouble + ", and was set up again with more care");
    is_stale_ = false;
    config_.cautious = true;
    settle_precision();
  } else {
    const Preconditioner plain = options_.adaptive ? first_kind_ : Preconditioner::jacobi;
    selector_.rule_out();
    move_to(plain, fmt::format("{}, so {} took over", trouble, to_string(plain)));
  }
  return true;
}

bool AutomaticSelection::give_up_building(std::string_view why) {
  if (options_.adaptive) {
    selector_.rule_out();
    move_to(first_kind_, fmt::format("auto went back to {}: {}", to_string(first_kind_), why));
  }
  return options_.adaptive;
}

bool AutomaticSelection::has_global_coarse_space() const {
  return config_.kind == Preconditioner::amg && statistics_ && statistics_->block_size == 1 &&
         statistics_->repairs == 0 && !is_stale_;
}

Index AutomaticSelection::chunk() const {
  const bool is_dense =
      !facts_.is_sparse && !facts_.is_matrix_free && facts_.rows >= costly_dense_rows;
  return config_.kind == Preconditioner::amg || row_of(config_.kind).is_factorised ||
                 (options_.adaptive && is_dense)
             ? iterations_per_costly_chunk
             : iterations_per_chunk;
}

void AutomaticSelection::put_into(Result& result) {
  result.preconditioner = config_.kind;
  if (config_.mixed) {
    result.precision = Precision::mixed;
  }
  result.notes.insert(result.notes.end(), notes_.begin(), notes_.end());
  if (options_.adaptive && notes_.empty() && !facts_.is_matrix_free) {
    result.notes.emplace_back("auto chose jacobi: nothing stronger would have repaid its set-up");
  }
  selector_.end_solve(result.iterations, result.converged() && !set_aside_);
  if (options_.mixed && !facts_.fits_float && facts_.rows > 0) {
    result.notes.emplace_back(
        "the steps are in double, since the matrix's entries are too large or too small for float");
  }
  result.preconditioner_statistics = statistics_;
  if (result.preconditioner_statistics) {
    result.preconditioner_statistics->is_stale = is_stale_;
    result.notes.insert(result.notes.end(), setup_notes_.begin(), setup_notes_.end());
  }
  if (is_stale_) {
    result.notes.emplace_back("the preconditioner is that of an earlier matrix");
  }
  if (evened_after_) {
    result.notes.push_back(
        fmt::format("the operator's rows differ widely in size, so from step {} on auto chose "
                    "jacobi, with a diagonal that was estimated from products",
                    *evened_after_ + 1));
    config_.kind = Preconditioner::none;
    evened_after_.reset();
  }
  if (set_aside_) {
    result.notes.emplace_back(
        "jacobi took the last steps, since rounding had stopped the run just short of the "
        "tolerance");
    config_.kind = *set_aside_;
    set_aside_.reset();
  }
}

}  // namespace thalweg::detail
