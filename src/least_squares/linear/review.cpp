#include "least_squares/linear/review.hpp"

#include <fmt/core.h>

#include "base/mix_bits.hpp"
#include "common/accuracy_limits.hpp"
#include "control/continuation.hpp"
#include "dense/dense_least_squares.hpp"
#include "least_squares/linear/conditioning.hpp"
#include "least_squares/linear/direct_solve.hpp"
#include "least_squares/linear/shortest_minimiser.hpp"

namespace thalweg::detail {
namespace {

constexpr std::string_view nearly_dependent =
    "the columns are nearly dependent, or a few rows swamp the rest, so that x may be far from the "
    "minimiser although its gradient is small.";
constexpr std::string_view lost_coefficients =
    "the coefficients of the shortest columns are lost in the rounding of the others' terms.";

class Review {
public:
  Review(RegressionSource& source, const LoadedRegression& problem, const ResolvedOptions& options,
         IterativeRun run, const Symptoms& symptoms, std::vector<double>& x, Result& result)
      : source_(source),
        problem_(problem),
        options_(options),
        run_(run),
        symptoms_(symptoms),
        x_(x),
        result_(result),
        tolerance_(std::max(options.rtol, rtol_for({}, Task::lstsq, problem.columns.is_single()))),
        wants_accuracy_(asks_for_accuracy(options.rtol, options.atol, options.strict)) {}

  void run() && {
    if (!result_.converged()) {
      if (has_given_up()) {
        finish_directly(affordable_qr);
      }
    } else if (problem_.rows.norm(problem_.b) == 0 && !problem_.centring.is_used()) {
      // The answer is 0.
    } else if (!finish_directly(problem_.columns.is_single() ? affordable_qr : trivial_qr)) {
      // Float's tolerance hides an error of a percent at a condition number that shows no symptom.
      examine_centring();
      check_early_stop();
    }
  }

private:
  /// Whether the run has failed for a reason of the method's own, and not at the caller's wish.
  bool has_given_up() const {
    const bool hit_default_limit =
        result_.status == Status::max_iterations && !options_.given.max_iterations;
    return !step_has_units(options_) && (hit_default_limit || result_.status == Status::stagnated ||
                                         result_.status == Status::not_positive_definite);
  }

  /// Whether x has stayed in the row space, where the shortest minimiser is. Rounding takes the
  /// general methods out of it once the residual is nearly zero.
  bool has_stayed_shortest() const {
    constexpr double safe_residual = 1e-3;
    return run_.from_zero && !run_.by_column && !problem_.centring.is_used() &&
           (options_.method == Method::lsmr ||
            (options_.method != Method::newton && symptoms_.relative_residual > safe_residual));
  }

  /// Whether the run looks like one that has seen only a part of the problem.
  bool is_suspect() const {
    // A few heavy rows, or columns that share an offset, give a few large singular values. A run
    // that sees only those is short, and its x either has a high gain or explains nothing.
    constexpr Index few_iterations = 12;
    constexpr double high_gain = 1.2;
    const bool is_short = run_.from_zero && result_.iterations < few_iterations &&
                          (symptoms_.gain > high_gain || symptoms_.relative_residual > 0.999);
    // The error is up to rtol times the square of the condition number, and the iterations of a
    // Krylov method are several times that number.
    const auto iterations = static_cast<double>(result_.iterations);
    const bool is_long = iterations * iterations * tolerance_ > 0.1;
    const bool is_unprobed = problem_.ridge > 0 || problem_.has_penalty();
    return is_short || is_long || run_.factor != nullptr ||
           (is_unprobed && problem_.spread_of_norms() > suspect_spread);
  }

  /// Whether the ridge alone keeps the problem well conditioned.
  bool is_well_damped() const {
    bool is_weak = false;
    for (Index j = 0; j < problem_.columns.size() && !is_weak; ++j) {
      is_weak = problem_.is_penalised(j) &&
                problem_.damping(j) < std::cbrt(tolerance_) * problem_.norms[j];
    }
    return !on_any_rank(problem_.columns, is_weak);
  }

  Columns classify_columns(bool is_in_doubt, bool is_stiff) const {
    std::vector<double> norms = problem_.norms;
    for (Index j = 0; j < std::ssize(norms) && problem_.has_penalty(); ++j) {
      norms[j] = x_[j] != 0 ? norms[j] : 0;
    }
    const Index count =
        count_over_ranks(problem_.columns, std::ssize(norms) - std::ranges::count(norms, 0));
    if (count > problem_.rows.whole_size() && !is_in_doubt) {
      return Columns::dependent;
    }
    const ColumnProbe probe = probe_columns(problem_, norms, options_.time_limit);
    // Rows that are lost in rounding look like a null space.
    return probe.columns == Columns::dependent && is_stiff &&
                   !is_null_in_every_row(problem_, probe.null_vector)
               ? Columns::nearly_dependent
               : probe.columns;
  }

  /// An operator's offsets are taken out only after its products have been rounded.
  void examine_centring() {
    constexpr double coarsest_precision = 1e-4;
    const double precision = std::max(problem_.precision, run_.centred_precision);
    const bool is_blurred = problem_.has_flat_column || precision > 100 * tolerance_;
    if (is_blurred && finish_directly(affordable_qr)) {
      return;
    }
    if (source_.is_matrix_free() && wants_accuracy_ &&
        (problem_.has_flat_column || precision > coarsest_precision)) {
      result_.warning =
          "a column's offset is so large that the operator's products keep few digits of its "
          "variation. Subtract the offset inside the operator, or give the matrix's entries.";
    } else if (wants_accuracy_ && run_.centred_precision > coarsest_precision) {
      warn(nearly_dependent);
    } else if (run_.factor != nullptr && run_.factor->is_reliable) {
      examine_with(*run_.factor);
    } else {
      examine();
    }
  }

  /// The factor has told the rank and the condition number, and so takes the place of the probes.
  void examine_with(const ColumnFactor& factor) {
    // This is the bound of perturbation theory, which is seldom reached.
    const double condition = factor.inverse_norm;
    const double error =
        problem_.precision * condition *
        (1 + condition * symptoms_.relative_residual / std::max(1.0, symptoms_.relative_size));
    const ColumnDependencies& found = factor.dependencies;
    const bool has_false_rank = has_lost_rows(found);
    if (wants_accuracy_ && (error > large_error || has_false_rank)) {
      if (!finish_directly(affordable_qr)) {
        warn(nearly_dependent);
        result_.rank = has_false_rank ? std::nullopt : result_.rank;
      }
    } else if (!found.dependent.empty() && problem_.may_be_ambiguous()) {
      if (!ShortestMinimiser(source_, problem_, options_, tolerance_, x_, result_)
               .project_out(found)) {
        find_shortest();
      }
    } else if (has_unsettled_items(symptoms_)) {
      finish_or_warn(lost_coefficients);
    } else if (error > 1e3 * tolerance_ || has_dwarfed_terms()) {
      finish_directly(affordable_qr);
    }
  }

  /// Whether the columns may only seem dependent, because light rows were lost in the rounding of
  /// heavy ones.
  bool has_lost_rows(const ColumnDependencies& found) const {
    if (found.dependent.empty() || !has_swamped_rows(problem_)) {
      return false;
    }
    const std::vector<double> norms = whole_of(problem_.columns, problem_.norms);
    std::vector<double> null_vector(norms.size());
    for (Index k = 0; k < found.weights.columns(); ++k) {
      const double multiple = norms[found.dependent[k]] > 0 ? 1 + uniform_from(k) : 0;
      null_vector[found.dependent[k]] = multiple;
      for (Index i = 0; i < found.weights.rows() && multiple != 0; ++i) {
        null_vector[found.basic[i]] -=
            multiple * found.weights(i, k) * (norms[found.basic[i]] / norms[found.dependent[k]]);
      }
    }
    return !is_null_in_every_row(problem_, own_part_of(problem_.columns, std::move(null_vector)));
  }

  void examine() {
    const bool is_stiff =
        wants_accuracy_ && !is_well_damped() && has_small_residual() && has_swamped_rows(problem_);
    const bool is_in_doubt = is_stiff || (wants_accuracy_ && is_suspect() && !is_well_damped());
    const bool may_be_long = problem_.may_be_ambiguous() && !has_stayed_shortest();
    const Columns columns =
        is_in_doubt || may_be_long ? classify_columns(is_in_doubt, is_stiff) : Columns::independent;

    if (columns == Columns::unknown) {
      result_.warning = "time ran out during the check for dependent columns. Raise the limit.";
    } else if (columns == Columns::nearly_dependent && wants_accuracy_) {
      finish_or_warn(nearly_dependent);
    } else if (columns != Columns::independent && may_be_long) {
      find_shortest();
    } else if (columns == Columns::dependent && is_in_doubt && finish_directly(affordable_qr)) {
      // Under a penalty or a ridge, QR has told dependent columns from nearly dependent ones.
    } else if (has_unsettled_items(symptoms_) || has_dwarfed_terms()) {
      settle_items(columns);
    }
  }

  /// Whether the coefficients of short columns are still far out, as under a penalty row.
  bool has_unsettled_items(const Symptoms& symptoms) const {
    return wants_accuracy_ &&
           symptoms.jacobi_step > std::sqrt(std::max(tolerance_, problem_.precision)) &&
           (problem_.ridge > 0 || problem_.spread_of_norms() > suspect_spread);
  }

  /// Whether a few terms dwarf the rest, as when b has an offset, so that a residual which is small
  /// beside b says little about the rest.
  bool has_dwarfed_terms() const {
    if (!wants_accuracy_ || !has_small_residual()) {
      return false;
    }
    // Counting tells whether the median is small, with no sort over ranks.
    const std::vector<double>& terms = symptoms_.relative_terms;
    const Index small = count_over_ranks(
        problem_.columns,
        std::ranges::count_if(terms, [this](double term) { return term < 1e3 * tolerance_; }));
    return small > (count_over_ranks(problem_.columns, std::ssize(terms)) - 1) / 2;
  }

  bool has_small_residual() const {
    return symptoms_.relative_residual < swamping_residual(problem_.columns.epsilon());
  }

  void settle_items(Columns columns) {
    if (finish_directly(affordable_qr)) {
      return;
    }
    if (columns == Columns::independent && !problem_.has_penalty()) {
      // With no tolerance, LSMR restarts until the gradient stops falling.
      ResolvedOptions further = options_;
      further.method = Method::lsmr;
      further.rtol = 0;
      further.strict = false;
      ScaledRegression scaled(problem_, further, true);
      std::vector<double> x = x_;
      Result more = scaled.solve(x);
      if (!has_unsettled_items(scaled.symptoms())) {
        Termination{result_.status, result_.message, result_.stopped_by}.put_into(more);
        more.preconditioner = Preconditioner::jacobi;
        continue_with(result_, std::move(more));
        x_ = std::move(x);
        return;
      }
    }
    if (has_unsettled_items(symptoms_)) {
      warn(lost_coefficients);
    }
  }

  void find_shortest() {
    // An unscaled run is the cheapest way, unless the columns are far from even.
    const bool is_even =
        !problem_.centring.is_used() && source_.given().spread_of_norms() <= suspect_spread;
    ShortestMinimiser shortest(source_, problem_, options_, tolerance_, x_, result_);
    const bool is_found = (is_even && shortest.solve_unscaled()) ||
                          finish_directly(affordable_qr) || shortest.project_onto_row_space() ||
                          (!is_even && shortest.solve_unscaled());
    if (!is_found) {
      warn(
          "the columns are dependent, and the shortest of the minimisers could not be found "
          "without losing fit, so x is another of them.");
    }
  }

  void finish_or_warn(std::string_view trouble) {
    if (!finish_directly(affordable_qr)) {
      warn(trouble);
    }
  }

  void warn(std::string_view trouble) {
    const bool takes_qr = !problem_.has_penalty() && !problem_.rows.partition() &&
                          !source_.is_matrix_free() && possible_qr.allows(source_);
    result_.warning =
        fmt::format("{} {} with a larger ridge, or give the rows and the columns like sizes.",
                    trouble, takes_qr ? "Choose the method qr, regularise" : "Regularise");
  }

  /// A looser rtol keeps its x, but not in silence if that is far from the minimiser.
  void check_early_stop() {
    constexpr double loosest_rtol = 1e-4;
    if (wants_accuracy_ || options_.atol > 0 || options_.rtol > loosest_rtol ||
        problem_.has_penalty() || !result_.warning.empty()) {
      return;
    }
    const bool is_worth_it =
        trivial_qr.allows(source_) || (affordable_qr.allows(source_) &&
                                       (is_suspect() || has_swamped_rows(problem_, options_.rtol)));
    const std::optional<DenseAnswer> answer =
        is_worth_it ? try_direct_solve(source_, x_) : std::nullopt;
    if (!answer) {
      return;
    }
    // Each item counts by the length of its column, so that no unit decides.
    std::vector<double> terms = problem_.centring.to_centred(answer->x);
    std::vector<double> errors = problem_.centring.to_centred(x_);
    for (std::size_t j = 0; j < terms.size(); ++j) {
      errors[j] = (errors[j] - terms[j]) * problem_.norms[j];
      terms[j] *= problem_.norms[j];
    }
    const double size = norm_over_ranks(problem_.columns, terms);
    const double error = norm_over_ranks(problem_.columns, errors);
    if (size > 0 && error > large_error * size) {
      result_.warning = fmt::format(
          "the tolerance is met, but x is {:.0e} of its size from the minimiser. Leave rtol to its "
          "default if x itself matters.",
          error / size);
    }
  }

  /// Whether x agrees with the exact answer in every item, as far as the tolerance promises.
  bool agrees_with(const std::vector<double>& exact) const {
    constexpr double margin = 100;
    const auto agrees = [this](double item, double wanted) {
      return std::abs(item - wanted) <= margin * tolerance_ * std::abs(wanted);
    };
    return on_all_ranks(problem_.columns, std::ranges::equal(x_, exact, agrees));
  }

  /// Checks x against a direct solve, and takes that one's x if they differ. Returns false if there
  /// has been no such check.
  bool finish_directly(DenseBudget budget) {
    const std::optional<DenseAnswer> answer =
        wants_accuracy_ && budget.allows(source_) ? try_direct_solve(source_, x_) : std::nullopt;
    if (!answer) {
      return false;
    }
    // A run that has met the caller's tolerance does not fail because a better x is rounded.
    ResolvedOptions options = options_;
    options.strict = options.strict || result_.converged();
    Result judged = result_;
    judge_answer(source_.given(), options, *answer, judged);
    if (!judged.converged()) {
      return false;
    }
    if (result_.converged() && agrees_with(answer->x)) {
      result_.warning = std::move(judged.warning);
      return true;
    }
    judged.notes.push_back(fmt::format("{} finished what {} had begun",
                                       problem_.has_penalty() ? "an active-set method" : "QR",
                                       to_string(options_.method)));
    if (judged.rank && judged.rank != answer->findings.rank) {
      judged.rank = answer->findings.rank;
      judged.standard_errors.clear();
    }
    for (double& error : judged.standard_errors) {
      error *= result_.residual_norm > 0 ? judged.residual_norm / result_.residual_norm : 1;
    }
    result_ = std::move(judged);
    x_ = answer->x;
    return true;
  }

  RegressionSource& source_;
  const LoadedRegression& problem_;
  const ResolvedOptions& options_;
  IterativeRun run_;
  const Symptoms& symptoms_;
  std::vector<double>& x_;
  Result& result_;
  /// The caller's rtol, but no less than the default.
  double tolerance_;
  bool wants_accuracy_;
};

}  // namespace

void review(RegressionSource& source, const LoadedRegression& problem,
            const ResolvedOptions& options, IterativeRun run, const Symptoms& symptoms,
            std::vector<double>& x, Result& result) {
  Review(source, problem, options, run, symptoms, x, result).run();
}

}  // namespace thalweg::detail
