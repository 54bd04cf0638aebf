#include "least_squares/linear/factor_choice.hpp"

#include <fmt/core.h>

#include "base/counted.hpp"
#include "direct/fill_estimate.hpp"
#include "least_squares/linear/scaled_regression.hpp"
#include "least_squares/linear/sketch.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

/// Even columns that are nearly orthogonal take LSMR about so many iterations.
constexpr double shortest_run = 10;
/// The iterations with a Cholesky factor, and the verifications that a change of method adds.
constexpr double cholesky_passes = 5;

/// A smaller sketch would leave the standard errors more than about 1% out.
constexpr Index least_sketch_rows = 4096;
/// They are made exact if that takes no longer than the iterations that it saves, or than this.
constexpr double saved_iterations = 24;
constexpr double exact_errors_time = 3e8;

/// A forecast counts up to so many times the iterations so far. A dense factor costs few
/// iterations, and so is decided on sooner.
constexpr double dense_trust = 15;
constexpr double sparse_trust = 5;

/// Whether `auto` may take a factor. A limit or a loose tolerance is often meant to stop the plain
/// iterations early, as a kind of regularisation.
bool is_free_to_choose(const ResolvedOptions& options) {
  return options.given.preconditioner == Preconditioner::automatic &&
         options.given.method == Method::automatic && options.method == Method::lsmr &&
         !options.given.max_iterations && !keeps_units(options) && !options.ftol.any() &&
         asks_for_accuracy(options.rtol, options.atol, options.strict);
}

}  // namespace

FactorChoice::FactorChoice(RegressionSource& source, const LoadedRegression& centred,
                           const ResolvedOptions& options)
    : source_(source),
      problem_(without_means(centred)),
      options_(options),
      machine_(Machine::of(centred.rows)) {
  const bool is_named = is_built(options.given.preconditioner);
  // A factor is of the columns with their offsets, beside which their variation must still show.
  constexpr double coarsest_precision = 1e-6;
  is_free_ = is_free_to_choose(options) && (height() >= size() || problem_.ridge > 0) &&
             centred.precision <= std::max(coarsest_precision, 10 * problem_.precision);
  if (size() == 0 || !(is_named || is_free_)) {
    is_free_ = false;
    return;
  }
  is_dense_ = on_all_ranks(problem_.rows, problem_.matrix->dense_entries().has_value());
  entries_ = source.entries();
  pass_ = time_of_pass();
  plan_ = plan_sketch();
  if (is_named) {
    build(options.given.preconditioner);
    return;
  }
  if (is_dense_) {
    cholesky_time_ = time_of_dense_cholesky();
  } else if (!source.is_matrix_free()) {
    const double length = entries_ / std::max(height(), 1.0);
    cholesky_time_ = time_of_unformed_cholesky(entries_ * length);
  }
  consider(0, shortest_run);
}

double FactorChoice::time_of_pass() const {
  const double fixed = 3000 + machine_.latency(12);
  if (is_dense_) {
    // A GPU reads the matrix once for each product.
    const auto item_bytes = static_cast<double>(problem_.rows.item_bytes());
    return fixed + machine_.streaming((machine_.is_gpu ? 2 : 1.1) * item_bytes * entries_);
  }
  // An operator costs at least as much as a few entries in each row.
  return fixed + machine_.shared(std::max(entries_, source_.is_matrix_free() ? 10 * height() : 0) +
                                     3 * (height() + size()),
                                 30);
}

FactorChoice::SketchPlan FactorChoice::plan_sketch() const {
  const double digits = -std::log(std::max(options_.rtol, problem_.columns.epsilon()));
  double forming = machine_.gathering(12 * entries_) + 30 * entries_ / machine_.ranks;
  if (is_dense_ || source_.is_matrix_free()) {
    forming = (is_dense_ ? 0 : size() * pass_) + machine_.streaming(100 * height() * size());
  }
  SketchPlan best;
  for (const Index multiple : {4, 8, 16, 32}) {
    const SparseSignSketch sketch =
        sketch_with(std::max(least_sketch_rows, multiple * problem_.columns.whole_size()),
                    problem_.rows.whole_size());
    const auto rows = static_cast<double>(sketch.rows());
    const double iterations = sketch.copies > 1 ? 2 * digits / std::log(rows / size()) : 2;
    const double step = pass_ + size() * size() / 2 + 2 * machine_.gathering(8 * size());
    const double time = Machine::library_start + forming + machine_.gathering(8 * rows * size()) +
                        5 * rows * size() + Machine::host_arithmetic(3 * rows * size() * size()) +
                        (iterations + 2) * step;
    best = time < best.time ? SketchPlan{sketch, time} : best;
  }
  return best;
}

double FactorChoice::time_of_dense_cholesky() const {
  const double square = size() * size();
  return Machine::library_start + machine_.arithmetic(height() * square) +
         machine_.gathering(8 * square) + Machine::host_arithmetic(square * size()) + 15 * square +
         cholesky_passes * pass_;
}

/// `products` are the multiplications that are still to be done for M'M.
double FactorChoice::time_of_sparse_cholesky(const FactorSize& factor, double products) const {
  const double step = pass_ + factor.solve_time() + 2 * machine_.gathering(8 * size());
  const double ordered = factor.repays_dissection()
                             ? factor.dissection_time() + factor.dissected().factor_time()
                             : factor.factor_time();
  return Machine::library_start + 2 * products +
         (stage_ == Stage::analysed ? 0 : factor.analysis_time()) + ordered +
         2 * factor.solve_time() + cholesky_passes * step;
}

/// Finding out more is costly, and may be in vain, so this price is doubled.
double FactorChoice::time_of_unformed_cholesky(double products) const {
  const double gram_entries = std::clamp(products / 3, size(), size() * size());
  return 2 * (machine_.gathering(12 * entries_) + 25 * entries_ +
              time_of_sparse_cholesky(least_likely_fill(size(), gram_entries), products));
}

bool FactorChoice::has_room(double bytes) const {
  return on_all_ranks(problem_.rows, may_factorize(bytes));
}

void FactorChoice::build(Preconditioner kind) {
  if (kind == Preconditioner::sketch) {
    const double exact_time = size() * (pass_ + size() * size());
    factor_ = factorize_sketch(source_, problem_, plan_.sketch,
                               exact_time <= std::max(saved_iterations * pass_, exact_errors_time));
    notes_.push_back("the sketch has " + counted(plan_.sketch.rows(), "row"));
  } else if (is_dense_) {
    factor_ = factorize_dense_normal_equations(source_, problem_);
  } else {
    if (!sparse_) {
      sparse_.emplace(source_, problem_, options_.given.threads);
    }
    factor_ = sparse_->factorize();
    sparse_.reset();
  }
  if (!factor_->is_reliable) {
    notes_.emplace_back(
        "the normal equations are singular to rounding, so cholesky could not tell the rank");
  }
}

/// Takes the normal equations one stage further, and prices them again.
void FactorChoice::learn_sparse_cost(double limit) {
  cholesky_time_ = HUGE_VAL;
  if (!sparse_) {
    if (has_room(40 * entries_)) {
      stage_ = Stage::counted;
      const double products = sparse_.emplace(source_, problem_, options_.given.threads).products();
      if (has_room(12 * std::min(products, size() * size()))) {
        cholesky_time_ = time_of_unformed_cholesky(products);
      }
    }
  } else if (stage_ == Stage::counted) {
    stage_ = Stage::estimated;
    const auto is_too_large = [&](const FactorSize& factor) {
      return time_of_sparse_cholesky(factor, 0) > 100 * limit;
    };
    cholesky_time_ = time_of_sparse_cholesky(sparse_->estimate(is_too_large), 0);
  } else {
    stage_ = Stage::analysed;
    if (const std::optional<FactorSize> factor = sparse_->analyse()) {
      cholesky_time_ = time_of_sparse_cholesky(*factor, 0);
    }
  }
}

bool FactorChoice::try_to_build(Index iterations, double remaining) {
  const double staying = remaining * pass_;
  while (!is_dense_ && stage_ != Stage::analysed &&
         cholesky_time_ < std::min(staying, plan_.time)) {
    learn_sparse_cost(staying);
  }
  if (!(std::min(cholesky_time_, plan_.time) < staying) ||
      options_.time_limit.check() != StoppingTest::none) {
    return false;
  }
  const double sketch_bytes = 8 * size() * (static_cast<double>(plan_.sketch.rows()) + 2 * size());
  const double cheapest = std::min(cholesky_time_, plan_.time);
  if (cholesky_time_ <= plan_.time && (!is_dense_ || has_room(16 * size() * size()))) {
    build(Preconditioner::cholesky);
  }
  // A sketch resolves what the normal equations cannot, and is worth some more for that.
  constexpr double worth_of_reliability = 10;
  const bool wants_sketch = factor_ ? !factor_->is_reliable : true;
  if (wants_sketch && plan_.time < worth_of_reliability * staying && has_room(sketch_bytes)) {
    build(Preconditioner::sketch);
  }
  is_free_ = false;
  if (!factor_) {
    return false;
  }
  const std::string_view name = to_string(factor_->kind);
  notes_.insert(notes_.begin(),
                iterations == 0
                    ? fmt::format("auto chose {}, which costs less than a short run of lsmr", name)
                    : fmt::format("auto moved to {} after step {}: the pace pointed to {:.0f} more "
                                  "steps, and a factor is expected to cost as much as {:.0f}",
                                  name, iterations, remaining, std::ceil(cheapest / pass_)));
  return true;
}

/// The plain iterations go on if memory runs out. Over ranks they cannot, since not all of them may
/// have run out.
bool FactorChoice::consider(Index iterations, double remaining) {
  try {
    return try_to_build(iterations, remaining);
  } catch (const OutOfMemory&) {
    if (problem_.rows.partition()) {
      throw;
    }
    is_free_ = false;
    sparse_.reset();
    return factor_.has_value();
  }
}

LsmrControl FactorChoice::plain_control() {
  if (!is_free_) {
    return {};
  }
  return {.gives_way = [this](Index iterations, double shortfall) {
    rate_.add(iterations, shortfall);
    const auto done = static_cast<double>(iterations);
    const double remaining =
        std::clamp(rate_.remaining(), done / 3, (is_dense_ ? dense_trust : sparse_trust) * done);
    return is_free_ && iterations > 1 && consider(iterations, remaining);
  }};
}

}  // namespace thalweg::detail
