#include "least_squares/linear/conditioning.hpp"

#include "base/mix_bits.hpp"
#include "distributed/exchange.hpp"
#include "least_squares/linear/restarted_lsmr.hpp"

namespace thalweg::detail {
namespace {

/// The centred matrix, with its columns scaled to norm 1 or left out.
class NormalisedColumns {
public:
  NormalisedColumns(const LoadedRegression& problem, std::span<const double> norms)
      : space_(problem.columns),
        precision_(problem.precision),
        design_(problem.rows, space_, *problem.matrix),
        unit_norms_(norms.size()) {
    std::vector<double> scale(norms.size());
    for (std::size_t j = 0; j < norms.size(); ++j) {
      unit_norms_[j] = std::isnormal(space_.rounded(norms[j])) ? 1 : 0;
      scale[j] = unit_norms_[j] > 0 ? 1 / norms[j] : 0;
    }
    design_.set_diagonals(scale, {});
    design_.set_means(problem.means, problem.centring.anchor);
  }

  std::vector<double> random_vector() const {
    std::vector<double> y = unit_norms_;
    for (std::size_t j = 0; j < y.size(); ++j) {
      y[j] = space_.rounded(y[j] * (2 * uniform_from(space_.first_item() + j) - 1));
    }
    return y;
  }

  Vector times(const std::vector<double>& y) {
    Stacked product = design_.allocate();
    Vector unused = space_.allocate();
    design_.sweep(space_.make(y), 0, product, unused);
    return product.rows;
  }

  /// Subtracts from y what LSMR can recover of it from its product.
  Result remove_visible_part(std::vector<double>& y, const ResolvedOptions& options) {
    const Vector b = times(y);
    const double b_norm = design_.rows().norm(b);
    ScaledProblem problem(design_, b);
    const OptimalityTest test(space_, options, {unit_norms_, b_norm, precision_}, {});
    Point point(space_);
    space_.fill(point.x, 0);
    Result result = run_lsmr(problem, test, options, point, {.b_norm = b_norm});
    std::ranges::transform(y, space_.read(point.x), y.begin(), std::minus());
    result.residual_norm = std::sqrt(2 * point.value);
    return result;
  }

private:
  Space& space_;
  double precision_;
  Design design_;
  std::vector<double> unit_norms_;
};

/// Whether many rows have a product with a random vector that is below this share of the root mean
/// square.
bool has_light_rows(const LoadedRegression& problem, std::span<const double> norms, double share) {
  // Rows of ordinary size give so small a product far less often than this.
  constexpr double least_share = 0.05;
  NormalisedColumns columns(problem, norms);
  const Vector product = columns.times(columns.random_vector());
  const auto count = static_cast<double>(problem.rows.whole_size());
  const double light = share * problem.rows.norm(product) / std::sqrt(count);
  const auto own = std::ranges::count_if(problem.rows.read(product), [light](double item) {
    return item != 0 && std::abs(item) < light;
  });
  return problem.rows.total_of(static_cast<double>(own)) > least_share * count;
}

struct Item {
  /// It counts over all ranks.
  Index index;
  double value;
};

/// Returns the first item of the largest magnitude. Some rank must have an item.
Item largest_item(const Space& columns, std::span<const double> items) {
  std::vector<Item> own;
  if (!items.empty()) {
    const auto largest =
        std::ranges::max_element(items, {}, [](double item) { return std::abs(item); });
    own.push_back({columns.first_item() + (largest - items.begin()), *largest});
  }
  return std::ranges::max(allgather(columns.partition().get(), std::move(own)), {},
                          [](const Item& item) { return std::abs(item.value); });
}

/// Divides a null vector by `unit`, and drops the items that may be its errors.
void normalise(std::vector<double>& null_vector, double unit, double precision) {
  for (double& item : null_vector) {
    item = std::abs(item / unit) <= std::sqrt(precision) ? 0 : item / unit;
  }
}

bool was_cut_short(const Result& result) {
  return result.status == Status::max_seconds || result.status == Status::stopped;
}

/// Returns the weights by which the basic columns make up the dependent ones, given a null vector
/// for each of those.
HostMatrix weights_of(const LoadedRegression& problem, const ColumnDependencies& found,
                      const std::vector<std::vector<double>>& vectors) {
  const Space& space = problem.columns;
  const std::vector<double> norms = items_at(space, problem.norms, found.basic);
  HostMatrix weights(std::ssize(found.basic), std::ssize(vectors));
  for (Index k = 0; k < weights.columns(); ++k) {
    const std::vector<double> items = items_at(space, vectors[k], found.basic);
    const double own_item = item_at(space, vectors[k], found.dependent[k]);
    const double own_norm = item_at(space, problem.norms, found.dependent[k]);
    for (Index i = 0; i < weights.rows(); ++i) {
      weights(i, k) = -items[i] / own_item * (own_norm / norms[i]);
    }
  }
  return weights;
}

}  // namespace

ColumnProbe probe_columns(const LoadedRegression& problem, std::span<const double> norms,
                          const TimeCriterion& time_limit) {
  // The random vector's part along any one direction is about 0.6, and below this once in a
  // thousand.
  constexpr double negligible_part = 1e-3;
  // A product that is within this many roundings of zero shows a null vector.
  constexpr double most_roundings = 16;

  const Space& space = problem.columns;
  ResolvedOptions options = resolve_options(
      {.method = Method::lsmr},
      {.task = Task::lstsq, .size = space.whole_size(), .single_precision = space.is_single()});
  options.time_limit = time_limit;
  NormalisedColumns columns(problem, norms);
  std::vector<double> hidden = columns.random_vector();
  const double rounding = most_roundings * problem.precision * norm_over_ranks(space, hidden);
  const Result first = columns.remove_visible_part(hidden, options);
  if (norm_over_ranks(space, hidden) < negligible_part) {
    return {};
  }
  if (was_cut_short(first)) {
    return {Columns::unknown};
  }

  // A second run takes the product of what is left down to rounding. If that is a null vector, the
  // run gets there and hardly changes it.
  std::vector<double> change = hidden;
  options.rtol = std::min(1.0, rounding / first.residual_norm / 2);
  options.max_iterations = std::max<Index>(first.iterations, 10) * 2;
  const Result second = columns.remove_visible_part(hidden, options);
  std::ranges::transform(change, hidden, change.begin(), std::minus());
  if (was_cut_short(second)) {
    return {Columns::unknown};
  }
  const bool is_exact = second.residual_norm <= rounding &&
                        std::abs(largest_item(space, change).value) <= 10 * negligible_part;
  if (!is_exact) {
    return {Columns::nearly_dependent};
  }
  if (norm_over_ranks(space, hidden) < negligible_part) {
    return {};
  }
  normalise(hidden, largest_item(space, hidden).value, problem.precision);
  return {Columns::dependent, std::move(hidden)};
}

bool is_null_in_every_row(const LoadedRegression& problem, std::vector<double> null_vector) {
  // The terms of a true null vector cancel far more than this, and others hardly at all.
  constexpr double least_cancellation = 0.01;
  NormalisedColumns columns(problem, problem.norms);
  const std::vector<double> products = problem.rows.read(columns.times(null_vector));
  // Random multiples of the items keep the terms from cancelling.
  std::ranges::transform(null_vector, columns.random_vector(), null_vector.begin(),
                         std::multiplies());
  const std::vector<double> sizes = problem.rows.read(columns.times(null_vector));
  double failures = 0;
  for (std::size_t i = 0; i < sizes.size(); ++i) {
    failures += std::abs(products[i]) > least_cancellation * std::abs(sizes[i]) ? 1 : 0;
  }
  return problem.rows.total_of(failures) == 0;
}

std::optional<ColumnDependencies> find_dependencies(const LoadedRegression& problem,
                                                    const TimeCriterion& time_limit) {
  // Each null vector costs a solve, and the projection the cube of the columns that take part.
  constexpr Index most_dependent = 32;
  constexpr Index most_basic = 1000;

  // Each null vector makes its largest column dependent, and later probes leave that column out.
  const Space& space = problem.columns;
  ColumnDependencies found{{}, {}, {}, std::sqrt(problem.precision)};
  std::vector<std::vector<double>> vectors;
  std::vector<double> norms = problem.norms;
  for (ColumnProbe probe = probe_columns(problem, norms, time_limit);
       probe.columns != Columns::independent; probe = probe_columns(problem, norms, time_limit)) {
    if (probe.columns != Columns::dependent || std::ssize(vectors) == most_dependent) {
      return std::nullopt;
    }
    const Item pivot = largest_item(space, probe.null_vector);
    found.dependent.push_back(pivot.index);
    if (const std::optional<Index> place = place_of(space, pivot.index)) {
      norms[*place] = 0;
    }
    for (std::size_t k = 0; k < vectors.size(); ++k) {
      const double multiple = item_at(space, vectors[k], pivot.index) / pivot.value;
      std::ranges::transform(
          vectors[k], probe.null_vector, vectors[k].begin(),
          [multiple](double own, double other) { return own - multiple * other; });
      normalise(vectors[k], item_at(space, vectors[k], found.dependent[k]), problem.precision);
    }
    vectors.push_back(std::move(probe.null_vector));
  }

  for (Index j = 0; j < std::ssize(norms); ++j) {
    const auto takes_part = [j](const std::vector<double>& vector) { return vector[j] != 0; };
    const Index index = space.first_item() + j;
    if (norms[j] > 0 &&
        (index == problem.centring.anchor || std::ranges::any_of(vectors, takes_part))) {
      found.basic.push_back(index);
    }
  }
  if (count_over_ranks(space, std::ssize(found.basic)) > most_basic) {
    return std::nullopt;
  }
  found.basic = allgather(space.partition().get(), std::move(found.basic));
  found.weights = weights_of(problem, found, vectors);
  return found;
}

bool has_swamped_rows(const LoadedRegression& problem, double rtol) {
  const double share = std::max(std::cbrt(problem.columns.epsilon()), std::sqrt(rtol));
  // Scaling the columns hides a heavy row that touches few of them.
  const std::vector<double> common(problem.norms.size(),
                                   norm_over_ranks(problem.columns, problem.norms));
  return has_light_rows(problem, common, share) || (problem.spread_of_norms() > suspect_spread &&
                                                    has_light_rows(problem, problem.norms, share));
}

}  // namespace thalweg::detail
