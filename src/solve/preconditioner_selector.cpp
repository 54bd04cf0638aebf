#include "solve/preconditioner_selector.hpp"

#include <algorithm>
#include <cmath>

#include "direct/fill_estimate.hpp"
#include "options/preconditioner_kinds.hpp"

namespace thalweg::detail {
namespace {

using enum Preconditioner;

// These are the usual iterations of CG for eight digits, on the problems of docs/benchmarks.md.
// Cholesky's include the applications that verification takes, and hold for any number of digits.
constexpr double scalar_multigrid_iterations = 17;
constexpr double system_multigrid_iterations = 35;
constexpr double low_rank_iterations = 25;
constexpr double cholesky_iterations = 2;
/// FSAI takes at least so many where multigrid has been worth trying.
constexpr double hard_fsai_iterations = 800;
/// Longer rows are those of a system of equations, such as elasticity.
constexpr Index longest_scalar_row = 32;
/// Steepest descent takes so many times as many with a strong preconditioner.
constexpr double steepest_slowdown = 2;

/// Multigrid builds on the constant vector, which must be nearly a null vector for that to help.
constexpr double largest_constant_quotient = 0.05;
/// On a smaller sparse matrix the first iterations cost little, and tell more than the row sums.
constexpr Index entries_to_guess_from = 500000;
/// A low rank captures something only if an eigenvalue is so many times the mean.
constexpr double least_dominance = 20;
/// An operator's factor has a useful rank only up to so many rows.
constexpr Index longest_low_rank = 400000;

/// The estimate of a factor is rough, so the symbolic factorisation is run in spite of it: if that
/// is a small share of the expected time and a far smaller factor would win, or in any case once it
/// is that share of the time so far.
constexpr double affordable_share = 0.2;
/// Cholesky's time is certain and the others' are not, so it is preferred by this factor to a kind
/// that has not been tried.
constexpr double worth_of_certainty = 1.2;

/// Multigrid leaves CG a few outlying eigenvalues, so its run ends sooner than its pace says.
constexpr double speeding_up = 1.3;

/// Returns the decimal digits that the residual must still lose, in multiples of eight.
double depth_of(double residual) { return std::max(std::log10(residual) / 8, 0.05); }

/// Whether the matrix is stored, and has entries off its diagonal.
bool has_couplings(const MatrixFacts& facts) {
  return !facts.is_matrix_free && facts.entries > facts.rows;
}

}  // namespace

bool PreconditionerSelector::wants_row_sums(const MatrixFacts& facts) {
  return has_couplings(facts);
}

void PreconditionerSelector::matrix_changed(Reuse reuse) {
  if (reuse == Reuse::nothing) {
    *this = PreconditionerSelector(plain_);
    return;
  }
  is_stale_ = reuse == Reuse::preconditioner && is_ready_;
  is_ready_ = is_stale_;
  earlier_matrices_ += reuse == Reuse::analysis ? 1 : 0;
  mean_eigenvalue_.reset();
  for (auto& [kind, record] : records_) {
    record.departures = 0;
  }
}

void PreconditionerSelector::survey(const MatrixFacts& facts, MatrixProbes probes) {
  if (facts.entries != facts_.entries) {
    records_.clear();
    factor_ =
        least_likely_fill(static_cast<double>(facts.rows), static_cast<double>(facts.entries));
    knowledge_ = Knowledge::bound;
  }
  facts_ = facts;
  probes_ = std::move(probes);
  solve_depth_.reset();
}

void PreconditionerSelector::built(Index work) {
  records_[kind_].work = static_cast<double>(work);
  records_[kind_].is_analysed = true;
  is_ready_ = true;
  is_stale_ = false;
}

void PreconditionerSelector::rule_out() {
  records_[kind_].is_ruled_out = kind_ != plain_;
  kind_ = plain_;
  is_ready_ = is_stale_ = false;
  rate_.clear();
}

PreconditionerSelector::Record PreconditionerSelector::record_of(Preconditioner kind) const {
  const auto found = records_.find(kind);
  return found != records_.end() ? found->second : Record{};
}

Price PreconditionerSelector::price(Preconditioner kind) const {
  return kind == cholesky && facts_.is_sparse ? price_of_sparse_cholesky(factor_, facts_)
                                              : price_of(kind, facts_, record_of(kind).work);
}

/// The Rayleigh quotient of the constant vector bounds the condition number from one end or from
/// the other.
std::optional<double> PreconditionerSelector::guess_plain_iterations() const {
  constexpr double eight_digits = 1e8;
  const double quotient = std::max(facts_.constant_quotient(), 0.0);
  if (quotient >= least_dominance && !facts_.is_sparse) {
    return likely_iterations(method_, quotient, eight_digits);
  }
  if (quotient >= largest_constant_quotient || !facts_.is_sparse ||
      facts_.entries < entries_to_guess_from) {
    return std::nullopt;
  }
  // If few rows make up the sum, they are a Dirichlet boundary, and a vector that falls smoothly
  // towards them does as much better again.
  const double concentration = std::min(1.0, facts_.row_sum_squares / facts_.row_sums);
  const double condition = quotient > 0 ? 2 * concentration / (quotient * quotient) : HUGE_VAL;
  // Where the quotient is 0 it says nothing, and a square mesh is as slow as is likely.
  const auto slowest = static_cast<double>(facts_.rows);
  return likely_iterations(method_, std::min(condition, slowest), eight_digits);
}

std::optional<double> PreconditionerSelector::expected_iterations(Preconditioner kind) const {
  if (const std::optional<double> seen = record_of(kind).iterations) {
    return seen;
  }
  const double slowdown = method_ == Method::cg ? 1 : steepest_slowdown;
  switch (kind) {
    case cholesky:
      return cholesky_iterations;
    case low_rank:
      return slowdown * low_rank_iterations;
    case amg:
      return slowdown *
             (facts_.has_near_null_space || facts_.entries > longest_scalar_row * facts_.rows
                  ? system_multigrid_iterations
                  : scalar_multigrid_iterations);
    case fsai:
      // FSAI beats multigrid only where that needs many hundreds. It halves Jacobi's iterations on
      // a smooth problem, and gains the more the stiffer a structure is.
      if (const std::optional<double> of_multigrid = record_of(amg).iterations) {
        return method_ == Method::cg ? std::optional(hard_fsai_iterations + *of_multigrid / 3)
                                     : std::nullopt;
      }
      if (const std::optional<double> plain = expected_iterations(plain_)) {
        return *plain / (method_ == Method::cg ? 2 + *plain / 2000 : 5);
      }
      return std::nullopt;
    default:
      return guess_plain_iterations();
  }
}

bool PreconditionerSelector::suits_multigrid() const {
  return facts_.has_near_null_space || facts_.constant_quotient() < largest_constant_quotient;
}

bool PreconditionerSelector::has_dominant_eigenvalues(const Observation& now) {
  if (facts_.constant_quotient() >= least_dominance) {
    return true;
  }
  if (kind_ != plain_ || now.iterations == stint_start_) {
    return false;
  }
  if (!mean_eigenvalue_) {
    mean_eigenvalue_ = plain_ == none ? probes_.mean_eigenvalue() : 1;
  }
  return *mean_eigenvalue_ > 0 && now.spectrum().max >= least_dominance * *mean_eigenvalue_;
}

/// It is asked only of a kind whose price has won, since the answer may cost something.
bool PreconditionerSelector::is_candidate(Preconditioner kind, const Observation& now) {
  const Record record = record_of(kind);
  // A forecast is hopeful, and so is not gone back to for ever.
  if (record.is_ruled_out || record.departures > 1) {
    return false;
  }
  switch (kind) {
    case cholesky:
      return has_couplings(facts_);
    case amg:
      return has_couplings(facts_) && facts_.is_sparse && suits_multigrid();
    case fsai:
      return has_couplings(facts_) && facts_.is_sparse;
    case low_rank:
      return (record.departures == 0 || facts_.is_matrix_free) && facts_.rows <= longest_low_rank &&
             (facts_.is_matrix_free || facts_.entries / facts_.rows >= facts_.rows / 4) &&
             (kind_ == low_rank || has_dominant_eigenvalues(now));
    default:
      // An operator may be far cheaper than its low rank, which must therefore prove itself. But a
      // forecast of about as many iterations as there are rows says only that they are many.
      return (record.is_measured && now.iterations == 0) ||
             (kind_ == low_rank && facts_.is_matrix_free &&
              10 * record.iterations.value_or(HUGE_VAL) < static_cast<double>(facts_.rows));
  }
}

double PreconditionerSelector::later_time(const Price& price, double iterations) const {
  const double solves = std::max(earlier_solves_, announced_solves_);
  return earlier_matrices_ * price.setup + solves * iterations * price.step;
}

/// Returns the time of a kind that is not set up, for what is left of this solve and for later
/// ones.
double PreconditionerSelector::fresh_time(const Price& price, bool is_analysed, double iterations,
                                          double depth) const {
  const auto needed = [&](double digits) {
    return std::max(iterations * digits, std::min(iterations, cholesky_iterations));
  };
  return (is_analysed ? 0 : price.analysis) + price.setup + needed(depth) * price.step +
         later_time(price, needed(solve_depth_.value_or(depth)));
}

/// `remaining` is the iterations that the present kind is expected to need for this solve.
double PreconditionerSelector::staying_time(double remaining) const {
  const Record record = record_of(kind_);
  const Price own = price(kind_);
  const double setup = is_ready_ ? 0 : own.setup + (record.is_analysed ? 0 : own.analysis);
  const double whole_solve = expected_iterations(kind_).value_or(0) * solve_depth_.value_or(1);
  return record.is_ruled_out ? HUGE_VAL
                             : setup + remaining * own.step + later_time(own, whole_solve);
}

/// Returns the kind to set up that takes the least time, if that is below the limit.
std::optional<PreconditionerSelector::Offer> PreconditionerSelector::best_offer(
    const Observation& now, double limit) {
  const auto time_of = [&](Preconditioner kind) {
    const std::optional<double> iterations = expected_iterations(kind);
    // FSAI is as slow on the last digits as Jacobi, and a restart gives up what has been learnt.
    const double depth = kind == fsai ? stint_depth_ : depth_of(now.residual);
    const Price own = price(kind);
    return iterations && (kind != kind_ || is_stale_) && own.setup <= 1e9 * now.most_seconds
               ? fresh_time(own, record_of(kind).is_analysed, *iterations, depth)
               : HUGE_VAL;
  };
  std::vector<Offer> offers;
  for (const Preconditioner kind : {plain_, amg, fsai, low_rank, cholesky}) {
    offers.push_back({kind, time_of(kind)});
    // The set-up of low-rank adds columns only while they save iterations. So its price follows the
    // plain run that it replaces: a first block, and then about half of that run.
    if (kind == low_rank && !facts_.is_sparse && !facts_.is_matrix_free && kind_ == plain_) {
      double& time = offers.back().time;
      const double modest = Machine::library_start + 6 * price(plain_).step + limit / 2;
      time = time < time_of(cholesky) || record_of(cholesky).is_ruled_out ? std::min(time, modest)
                                                                          : time;
    }
  }
  const auto is_guess = [this](const Offer& offer) {
    return facts_.is_sparse && offer.kind != cholesky && !record_of(offer.kind).iterations;
  };
  const auto weighed = [&](const Offer& offer) {
    return offer.time * (is_guess(offer) ? worth_of_certainty : 1);
  };
  std::ranges::stable_sort(offers, {}, weighed);
  // Late in a run a plateau is often followed by the end, so a guess must win by more.
  const double lateness = 1 + std::min(rate_.digits_gained() / 8, 1.0);
  std::erase_if(offers, [&](const Offer& offer) {
    return !(offer.time * (is_guess(offer) ? lateness : 1) < limit) ||
           !is_candidate(offer.kind, now);
  });
  if (offers.empty()) {
    return std::nullopt;
  }
  return Offer{offers[0].kind, offers[0].time,
               offers.size() > 1 ? std::min(weighed(offers[1]), limit) : limit};
}

/// Estimates the sparse factor, as far as that bears on whether Cholesky takes less than `limit`.
void PreconditionerSelector::estimate_factor(double limit) {
  // The margin spares most later decisions another search.
  const auto is_too_large = [&](const FactorSize& size) {
    return fresh_time(price_of_sparse_cholesky(size, facts_), false, cholesky_iterations, 1) >
           1.5 * limit;
  };
  factor_ = probes_.estimate_factor(is_too_large);
  knowledge_ = is_too_large(factor_) ? Knowledge::bound : Knowledge::estimate;
}

void PreconditionerSelector::analyse_factor() {
  const std::optional<FactorSize> size = probes_.analyse_factor();
  factor_ = size.value_or(factor_);
  knowledge_ = Knowledge::exact;
  records_[cholesky].is_analysed = true;
  records_[cholesky].is_ruled_out = !size;
}

bool PreconditionerSelector::is_analysis_affordable(double done, double remaining) {
  const double analysis = price(cholesky).analysis + Machine::library_start;
  const double step = price(kind_).step;
  if (remaining < done / 2 || analysis > affordable_share * (done + remaining) * step) {
    return false;
  }
  const double staying = staying_time(remaining);
  const auto might_win = [&] {
    return fresh_time(price_of_sparse_cholesky(factor_.dissected(), facts_), false,
                      cholesky_iterations, 1) < staying;
  };
  if (knowledge_ == Knowledge::bound && might_win()) {
    estimate_factor(3 * staying);
  }
  return analysis < affordable_share * done * step || might_win();
}

std::optional<PreconditionerSelector::Move> PreconditionerSelector::decide(const Observation& now,
                                                                           double remaining) {
  const auto is_size_open = [&] {
    return facts_.is_sparse && knowledge_ != Knowledge::exact && is_candidate(cholesky, now);
  };
  const auto done = static_cast<double>(now.iterations - stint_start_);
  if (done > 0 && is_size_open() && is_analysis_affordable(done, remaining)) {
    analyse_factor();
  }
  // Cholesky's price starts as a lower bound, and is found out only for as long as it wins.
  const double staying = staying_time(remaining) / (kind_ == amg && done > 0 ? speeding_up : 1);
  std::optional<Offer> offer = best_offer(now, staying);
  while (offer && offer->kind == cholesky && is_size_open()) {
    if (knowledge_ == Knowledge::bound) {
      estimate_factor(offer->next_time);
    } else {
      analyse_factor();
    }
    offer = best_offer(now, staying);
  }
  if (!offer && !record_of(kind_).is_ruled_out) {
    return std::nullopt;
  }
  const Offer taken = offer.value_or(Offer{plain_, 0});
  Move move{taken.kind, offer ? explain(taken, now, remaining)
                              : "auto gave cholesky up, since its factor would not fit in memory"};
  records_[kind_].departures += done > 0 && !is_stale_ ? 1 : 0;
  kind_ = taken.kind;
  is_ready_ = is_stale_ = false;
  start_stint(now);
  return move;
}

/// A stint is the part of a solve that one kind of preconditioner runs.
void PreconditionerSelector::start_stint(const Observation& now) {
  stint_start_ = now.iterations;
  stint_depth_ = depth_of(now.residual);
  rate_.clear();
  rate_.add(now.iterations, now.residual);
}

std::optional<PreconditionerSelector::Move> PreconditionerSelector::aim(Method method,
                                                                        const Observation& start) {
  if (std::exchange(method_, method) != method) {
    for (auto& [kind, record] : records_) {
      record.iterations.reset();
      record.is_measured = false;
    }
  }
  const double depth = depth_of(start.residual);
  if (start.iterations == 0 || !solve_depth_) {
    solve_depth_ = depth;
    start_stint(start);
  } else {
    rate_.clear();
    rate_.add(start.iterations, start.residual);
  }
  // A kept preconditioner is given the chance to show how well it still does.
  const std::optional<double> iterations = is_stale_ ? std::nullopt : expected_iterations(kind_);
  if (!iterations || start.iterations_left == 0) {
    return std::nullopt;
  }
  if (kind_ == cholesky && facts_.is_sparse && !is_ready_ && knowledge_ != Knowledge::exact) {
    // It has been kept for a matrix of another size, whose factor may be far larger.
    analyse_factor();
  }
  return decide(start, std::min(*iterations * depth, static_cast<double>(start.iterations_left)));
}

/// Returns the iterations that remain, which are taken to be at most `bound`, and records what that
/// says of the present kind.
double PreconditionerSelector::forecast(const Observation& now, double bound) {
  const auto done = static_cast<double>(now.iterations - stint_start_);
  // Rounding delays CG beyond an iteration for each row, but seldom by more than this.
  const auto most = static_cast<double>(
      method_ == Method::cg ? std::min(now.iterations_left, 4 * facts_.rows) : now.iterations_left);
  // Neither a bound nor a run that keeps seeming nearly done is believed for ever.
  const double remaining =
      std::min(std::max(std::min(rate_.remaining(), std::max(bound, done)), done / 3), most);
  if (Record& record = records_[kind_]; !is_stale_) {
    record.iterations = record.is_measured
                            ? std::max(record.iterations.value_or(0), done / stint_depth_)
                            : (done + remaining) / stint_depth_;
  }
  return remaining;
}

std::optional<PreconditionerSelector::Move> PreconditionerSelector::observe(
    const Observation& now) {
  if (rate_.is_empty()) {
    start_stint(now);
    return std::nullopt;
  }
  rate_.add(now.iterations, now.residual);
  double remaining = forecast(now, HUGE_VAL);
  // A residual that stalls at first often falls quickly later, which the condition number so far
  // allows for. That says less about one that has fallen quickly and then slowed down.
  if (best_offer(now, staying_time(remaining))) {
    const double digits = rate_.digits_gained();
    remaining =
        forecast(now, (1 + digits * digits / 4) *
                          likely_iterations(method_, now.spectrum().condition(), now.residual));
  }
  return decide(now, remaining);
}

void PreconditionerSelector::end_solve(Index iterations, bool has_converged) {
  if (solve_depth_ && iterations > stint_start_ && !is_stale_) {
    Record& record = records_[kind_];
    const double seen = static_cast<double>(iterations - stint_start_) / stint_depth_;
    record.iterations = has_converged ? seen : std::max(seen, record.iterations.value_or(0));
    record.is_measured = has_converged && stint_start_ == 0;
  }
  earlier_solves_ += iterations > 0 ? 1 : 0;
  announced_solves_ = std::max(announced_solves_ - 1, 0.0);
  solve_depth_.reset();
  stint_start_ = 0;
}

}  // namespace thalweg::detail
