#include "solve/preconditioner_selector.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace thalweg::detail {
namespace {

// These are in matrix entries: the vector passes of a row, and the fixed cost of any set-up.
constexpr double work_per_row = 6;
constexpr double work_per_setup = 5e5;

// These are in iterations of Jacobi-CG.
constexpr double multigrid_setup = 130;
constexpr double multigrid_solve = 110;
constexpr double fsai_setup = 60;
constexpr double fsai_setup_per_row_entry = 7;
/// How many times cheaper FSAI makes a long run.
constexpr double fsai_gain = 2.5;

/// Multigrid builds on the constant vector, which must be nearly a null vector for that to help.
constexpr double largest_constant_quotient = 0.05;
/// On a smaller matrix the choice waits for the first iterations, since they tell more.
constexpr Index entries_to_choose_at_once = 1000000;
/// Multigrid that heads for more iterations than this has not captured the slow modes.
constexpr double most_multigrid_iterations = 400;

/// A residual that stalls often falls quickly later, so an estimate is trusted only so far.
double trusted(double remaining, Index iterations) {
  return std::min(remaining, 2 * static_cast<double>(iterations));
}

}  // namespace

bool PreconditionerSelector::applies_to(const MatrixFacts& facts) {
  return facts.is_sparse && facts.entries > facts.rows;
}

void PreconditionerSelector::survey(const MatrixFacts& facts) {
  *this = {};
  facts_ = facts;
  stopped_ = !applies_to(facts);
}

bool PreconditionerSelector::suits_multigrid() const {
  return facts_.has_near_null_space || constant_quotient() < largest_constant_quotient;
}

double PreconditionerSelector::iteration_cost() const {
  const double jacobi =
      static_cast<double>(facts_.entries) + work_per_row * static_cast<double>(facts_.rows);
  return 1 + static_cast<double>(work_) / jacobi;
}

double PreconditionerSelector::fixed_cost() const {
  return work_per_setup /
         (static_cast<double>(facts_.entries) + work_per_row * static_cast<double>(facts_.rows));
}

double PreconditionerSelector::multigrid_cost() const {
  return fixed_cost() + multigrid_setup + multigrid_solve;
}

double PreconditionerSelector::fsai_setup_cost() const {
  return fixed_cost() + fsai_setup +
         fsai_setup_per_row_entry * static_cast<double>(facts_.entries) /
             static_cast<double>(facts_.rows);
}

std::optional<PreconditionerSelector::Move> PreconditionerSelector::begin_solve(
    Preconditioner kind, Method method, const Observation& start) {
  method_ = method;
  earlier_saving_ += std::exchange(last_saving_, 0);
  rate_.clear();
  rate_.add(start.iterations, start.residual);
  if (stopped_ || kind != Preconditioner::jacobi || facts_.entries < entries_to_choose_at_once ||
      constant_quotient() >= largest_constant_quotient) {
    return std::nullopt;
  }
  // The Rayleigh quotient of the constant vector bounds the least eigenvalue. If few rows make up
  // its sum, they are a Dirichlet boundary, and a vector that falls smoothly towards them does as
  // much better again.
  const double quotient = std::max(constant_quotient(), 0.0);
  const double concentration = std::min(1.0, facts_.row_sum_squares / facts_.row_sums);
  const double condition = quotient > 0 ? 2 * concentration / (quotient * quotient) : HUGE_VAL;
  const double iterations = std::min(likely_iterations(method, condition, start.residual),
                                     static_cast<double>(start.iterations_left));
  if (!(iterations > multigrid_cost())) {
    return std::nullopt;
  }
  return Move{
      Preconditioner::amg,
      fmt::format("auto chose amg: the rows sum to {:.1e} of the diagonal, as on a large mesh, "
                  "where Jacobi would take longer",
                  quotient)};
}

std::optional<PreconditionerSelector::Move> PreconditionerSelector::observe(
    Preconditioner kind, const Observation& now) {
  if (stopped_) {
    return std::nullopt;
  }
  rate_.add(now.iterations, now.residual);
  std::optional<Move> move;
  if (kind == Preconditioner::jacobi) {
    move = leave_jacobi(now);
  } else {
    move = kind == Preconditioner::amg ? leave_multigrid(now) : leave_fsai();
  }
  if (move) {
    move->why = fmt::format("auto moved from {} to {} after step {}: {}", to_string(kind),
                            to_string(move->kind), now.iterations, move->why);
    rate_.clear();
    rate_.add(now.iterations, now.residual);
  }
  return move;
}

std::optional<PreconditionerSelector::Move> PreconditionerSelector::leave_jacobi(
    const Observation& now) {
  const auto iterations = static_cast<double>(rate_.iterations());
  // Rounding delays CG beyond an iteration for each row, but seldom by more than this.
  const Index most =
      method_ == Method::cg ? std::min(now.iterations_left, 4 * facts_.rows) : now.iterations_left;
  double remaining = std::min(rate_.remaining(), static_cast<double>(most));
  const bool multigrid = suits_multigrid();
  // A change restarts CG, and so throws away the Krylov space that it has built.
  const double setup = multigrid ? multigrid_cost() - multigrid_solve : fsai_setup_cost();
  const auto saving = [&](double ahead) {
    return ahead - (multigrid ? multigrid_solve : (iterations + ahead) / fsai_gain);
  };
  last_saving_ = std::max(0.0, multigrid ? iterations - multigrid_solve
                                         : iterations - iterations / fsai_gain - fsai_setup);
  if (!multigrid) {
    remaining = trusted(remaining, rate_.iterations());
  }
  if (saving(remaining) + earlier_saving_ <= setup) {
    return std::nullopt;
  }
  remaining = std::min(remaining, likely_iterations(method_, now.condition(), now.residual));
  if (saving(remaining) + earlier_saving_ <= setup) {
    return std::nullopt;
  }
  const std::string outlook = saving(remaining) > setup
                                  ? fmt::format("its pace pointed to {:.0f} more steps", remaining)
                                  : "the solves so far would have repaid its set-up";
  if (!multigrid) {
    return Move{Preconditioner::fsai,
                outlook + ", and the rows do not sum to nearly 0, as amg needs"};
  }
  return Move{Preconditioner::amg,
              outlook + (facts_.has_near_null_space ? ", and a near-null space was given"
                                                    : ", and the rows sum to nearly 0")};
}

std::optional<PreconditionerSelector::Move> PreconditionerSelector::leave_multigrid(
    const Observation& now) {
  const auto iterations = static_cast<double>(rate_.iterations());
  const double remaining = std::min(trusted(rate_.remaining(), rate_.iterations()),
                                    static_cast<double>(now.iterations_left));
  // Steepest descent is slow even with a good hierarchy.
  if (method_ != Method::cg || iterations + remaining <= most_multigrid_iterations ||
      remaining < iterations || remaining * iteration_cost() <= 2 * fsai_setup_cost()) {
    return std::nullopt;
  }
  abandoned_cost_ = multigrid_setup +
                    iteration_cost() * (iterations + std::min(rate_.remaining(), 8 * iterations));
  return Move{Preconditioner::fsai,
              facts_.has_near_null_space
                  ? "the coarse levels miss the slow modes"
                  : "the coarse levels miss the slow modes; a near-null space may help them"};
}

std::optional<PreconditionerSelector::Move> PreconditionerSelector::leave_fsai() {
  if (!abandoned_cost_ ||
      iteration_cost() * static_cast<double>(rate_.iterations()) < *abandoned_cost_ ||
      iteration_cost() * rate_.remaining() < *abandoned_cost_) {
    return std::nullopt;
  }
  stopped_ = true;
  return Move{Preconditioner::amg, "fsai proved the slower of the two"};
}

}  // namespace thalweg::detail
