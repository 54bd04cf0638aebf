#include "least_squares/linear/conditioning.hpp"

#include "base/mix_bits.hpp"
#include "dense/householder.hpp"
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
      y[j] = space_.rounded(y[j] * (2 * uniform_from(j) - 1));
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

Index place_of_largest(std::span<const double> items) {
  return std::ranges::max_element(items, {}, [](double item) { return std::abs(item); }) -
         items.begin();
}

/// Divides a null vector by its item at `pivot`, and drops the items that may be its errors.
void normalise(std::vector<double>& null_vector, Index pivot, double precision) {
  const double unit = null_vector[pivot];
  for (double& item : null_vector) {
    item = std::abs(item / unit) <= std::sqrt(precision) ? 0 : item / unit;
  }
}

bool was_cut_short(const Result& result) {
  return result.status == Status::max_seconds || result.status == Status::stopped;
}

}  // namespace

ColumnProbe probe_columns(const LoadedRegression& problem, std::span<const double> norms,
                          const TimeCriterion& time_limit) {
  // The random vector's part along any one direction is about 0.6, and below this once in a
  // thousand.
  constexpr double negligible_part = 1e-3;
  // A product that is within this many roundings of zero shows a null vector.
  constexpr double most_roundings = 16;

  ResolvedOptions options =
      resolve_options({.method = Method::lsmr}, {.task = Task::lstsq,
                                                 .size = problem.columns.size(),
                                                 .single_precision = problem.columns.is_single()});
  options.time_limit = time_limit;
  NormalisedColumns columns(problem, norms);
  std::vector<double> hidden = columns.random_vector();
  const double rounding = most_roundings * problem.precision * norm_of(hidden);
  const Result first = columns.remove_visible_part(hidden, options);
  if (norm_of(hidden) < negligible_part) {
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
                        std::abs(change[place_of_largest(change)]) <= 10 * negligible_part;
  if (!is_exact) {
    return {Columns::nearly_dependent};
  }
  if (norm_of(hidden) < negligible_part) {
    return {};
  }
  normalise(hidden, place_of_largest(hidden), problem.precision);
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
  ColumnDependencies found{{}, {}, {}, std::sqrt(problem.precision)};
  std::vector<std::vector<double>> vectors;
  std::vector<double> norms = problem.norms;
  for (ColumnProbe probe = probe_columns(problem, norms, time_limit);
       probe.columns != Columns::independent; probe = probe_columns(problem, norms, time_limit)) {
    if (probe.columns != Columns::dependent || std::ssize(vectors) == most_dependent) {
      return std::nullopt;
    }
    const Index pivot = found.dependent.emplace_back(place_of_largest(probe.null_vector));
    norms[pivot] = 0;
    for (std::size_t k = 0; k < vectors.size(); ++k) {
      std::ranges::transform(vectors[k], probe.null_vector, vectors[k].begin(),
                             [multiple = vectors[k][pivot] / probe.null_vector[pivot]](
                                 double own, double other) { return own - multiple * other; });
      normalise(vectors[k], found.dependent[k], problem.precision);
    }
    vectors.push_back(std::move(probe.null_vector));
  }

  for (Index j = 0; j < std::ssize(norms); ++j) {
    const auto takes_part = [j](const std::vector<double>& vector) { return vector[j] != 0; };
    if (norms[j] > 0 &&
        (j == problem.centring.anchor || std::ranges::any_of(vectors, takes_part))) {
      found.basic.push_back(j);
    }
  }
  if (std::ssize(found.basic) > most_basic) {
    return std::nullopt;
  }
  found.weights = HostMatrix(std::ssize(found.basic), std::ssize(vectors));
  for (Index k = 0; k < std::ssize(vectors); ++k) {
    const Index own = found.dependent[k];
    for (Index i = 0; i < std::ssize(found.basic); ++i) {
      const Index j = found.basic[i];
      found.weights(i, k) = -vectors[k][j] / vectors[k][own] * (problem.norms[own] / norms[j]);
    }
  }
  return found;
}

bool has_swamped_rows(const LoadedRegression& problem, double rtol) {
  const double share = std::max(std::cbrt(problem.columns.epsilon()), std::sqrt(rtol));
  // Scaling the columns hides a heavy row that touches few of them.
  const std::vector<double> common(problem.norms.size(), norm_of(problem.norms));
  return has_light_rows(problem, common, share) || (problem.spread_of_norms() > suspect_spread &&
                                                    has_light_rows(problem, problem.norms, share));
}

}  // namespace thalweg::detail
