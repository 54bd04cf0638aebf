// The choice that `auto` makes: at the start of a solve, and after every few iterations, it takes
// the kind with the least expected time to the end of this solve and of those that are likely to
// follow. cost_model.hpp has the prices. The numbers of iterations are guessed here, until a run
// has shown them.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <string>

#include "control/rate_estimate.hpp"
#include "solve/cost_model.hpp"
#include "thalweg/solve.hpp"

namespace thalweg::detail {

/// What can be found out about a matrix at some cost. Each is collective.
struct MatrixProbes {
  /// These two give the size of a sparse Cholesky factor: roughly, as estimate_fill() does, and
  /// from the symbolic factorisation, which returns nothing if the factor would not fit in memory.
  std::function<FactorSize(const std::function<bool(const FactorSize&)>& is_too_large)>
      estimate_factor{};
  std::function<std::optional<FactorSize>()> analyse_factor{};
  /// Estimates the mean eigenvalue of an operator that has no diagonal.
  std::function<double()> mean_eigenvalue{};
};

/// The progress of a solve.
struct Observation {
  /// The iterations since the solve began, and those that the limit still allows.
  Index iterations = 0;
  Index iterations_left = 0;
  /// The least residual so far, divided by the tolerance.
  double residual = 0;
  /// Estimates the extreme eigenvalues of the preconditioned matrix from within, at some cost.
  std::function<Spectrum()> spectrum{};
  /// The time limit. A set-up cannot be interrupted, so none is begun that is priced above it.
  double most_seconds = HUGE_VAL;
};

class PreconditionerSelector {
public:
  struct Move {
    Preconditioner kind;
    std::string why;
  };

  /// `plain` is the kind that needs no set-up: Jacobi, or none.
  explicit PreconditionerSelector(Preconditioner plain) : plain_(plain), kind_(plain) {}

  /// Whether the row sums could change the choice, and so are worth taking.
  static bool wants_row_sums(const MatrixFacts& facts);

  /// Tells it that a new matrix is coming, and what is kept for that.
  void matrix_changed(Reuse reuse);
  /// Starts on a matrix. What it has learnt of an earlier one of the same size stands.
  void survey(const MatrixFacts& facts, MatrixProbes probes);

  /// Tells it that so many more solves will follow the next one.
  void expect_solves(double count) { announced_solves_ = count; }

  /// Tells it that the present kind has been set up, and multiplies by so many entries.
  void built(Index work);
  /// Rules the present kind out for this matrix, and goes back to the plain one.
  void rule_out();

  /// Must be called at the start of a solve, and whenever that gets a new target.
  std::optional<Move> aim(Method method, const Observation& start);
  std::optional<Move> observe(const Observation& now);
  void end_solve(Index iterations, bool has_converged);

private:
  /// What is known of one kind.
  struct Record {
    /// The iterations that lower the residual by a factor of 1e8, and whether a whole solve has
    /// shown them, and not only a forecast.
    std::optional<double> iterations{};
    bool is_measured = false;
    std::optional<double> work{};
    bool is_analysed = false;
    bool is_ruled_out = false;
    /// How often it has been given up for this matrix.
    int departures = 0;
  };

  /// How well the size of the sparse Cholesky factor is known.
  enum class Knowledge { bound, estimate, exact };

  struct Offer {
    Preconditioner kind;
    double time;
    /// The time of the best other course.
    double next_time = 0;
  };

  Record record_of(Preconditioner kind) const;
  Price price(Preconditioner kind) const;
  std::optional<double> guess_plain_iterations() const;
  std::optional<double> expected_iterations(Preconditioner kind) const;
  bool suits_multigrid() const;
  bool is_candidate(Preconditioner kind, const Observation& now);
  bool has_dominant_eigenvalues(const Observation& now);

  double later_time(const Price& price, double iterations) const;
  double fresh_time(const Price& price, bool is_analysed, double iterations, double depth) const;
  double staying_time(double remaining) const;
  std::optional<Offer> best_offer(const Observation& now, double limit);
  void estimate_factor(double limit);
  void analyse_factor();
  bool is_analysis_affordable(double done, double remaining);
  double forecast(const Observation& now, double bound);
  std::optional<Move> decide(const Observation& now, double remaining);
  std::string explain(const Offer& offer, const Observation& now, double remaining) const;
  std::string grounds_for(Preconditioner kind) const;
  void start_stint(const Observation& now);

  Preconditioner plain_;
  MatrixFacts facts_;
  MatrixProbes probes_;
  Method method_ = Method::cg;
  std::map<Preconditioner, Record> records_;
  FactorSize factor_;
  Knowledge knowledge_ = Knowledge::bound;
  std::optional<double> mean_eigenvalue_;

  /// The present kind, whether it is set up, and whether that was for an earlier matrix.
  Preconditioner kind_;
  bool is_ready_ = false;
  bool is_stale_ = false;

  /// As many solves and matrices are expected as have gone before, unless more are announced.
  double earlier_solves_ = 0;
  double earlier_matrices_ = 0;
  double announced_solves_ = 0;

  /// A depth is a reduction of the residual, in multiples of eight digits. These are that of the
  /// present solve, and that which was left when the present kind took over.
  std::optional<double> solve_depth_;
  double stint_depth_ = 0;
  Index stint_start_ = 0;
  RateEstimate rate_;
};

}  // namespace thalweg::detail
