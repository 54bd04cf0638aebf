#include "least_squares/linear/normal_equations.hpp"

#include <array>
#include <limits>

#include "base/memory.hpp"
#include "dense/dense_least_squares.hpp"
#include "direct/fill_estimate.hpp"
#include "distributed/gathered_rows.hpp"

namespace thalweg::detail {
namespace {

constexpr double epsilon = std::numeric_limits<double>::epsilon();

/// An unreliable factor is shifted so far that it does not magnify the rounding along a null vector
/// beyond a millionth of x, or in float a few ten-thousandths.
ShiftPolicy damping_for(const LoadedRegression& problem) {
  return {.first_shift = problem.columns.is_single() ? 1e-3 : 1e-10, .starts_shifted = true};
}

/// The rows that are copied at a time have about this many entries, and so stay in the cache.
constexpr Index block_entries = Index{1} << 20;

/// Whether the rounding of M'M, and that of the data, are well below the least singular value.
bool is_reliable(double inverse_norm, double precision) {
  return epsilon * inverse_norm * inverse_norm < 2e-3 &&
         10 * roundings_of_data * precision * inverse_norm < 1;
}

/// Checks a factor that seems reliable against M itself, along its least singular vector. A long
/// sum of like terms, as columns of zeros and ones give, gathers far more than one rounding, and
/// can make a singular M'M look definite. It is collective.
void confirm(const LoadedRegression& problem, const ColumnScales& scales, ColumnFactor& factor) {
  constexpr double harmless_error = 1e-4;
  constexpr double largest_error = 0.1;
  const auto height = static_cast<double>(problem.rows.whole_size());
  if (!factor.is_reliable ||
      height * epsilon * factor.inverse_norm * factor.inverse_norm < harmless_error) {
    return;
  }
  Space& columns = problem.columns;
  const RightPreconditioner inverse =
      control_with(factor, problem).preconditioner.value_or(RightPreconditioner{});
  Vector v = columns.allocate();
  columns.randomize(v, 0);
  constexpr int iterations = 3;
  for (int k = 0; k < iterations; ++k) {
    inverse.apply_transposed(v, v);
    columns.assign(v, {{1 / columns.norm(v), v}});
    inverse.apply(v, v);
  }
  Design design(problem.rows, columns, *problem.matrix);
  design.set_diagonals(
      own_part_of(columns, scales.scale),
      problem.ridge > 0 ? own_part_of(columns, scales.damping) : std::vector<double>());
  Stacked image = design.allocate();
  Vector unused = columns.allocate();
  const double error = std::abs(design.sweep(v, 0, image, unused) - 1);
  factor.is_reliable = error < largest_error;
  factor.error_of_errors = std::max(factor.error_of_errors, error / 2);
}

/// Returns the upper triangle of M'M, summed over the ranks.
HostMatrix dense_gram(const RegressionSource& source, const LoadedRegression& problem,
                      const ColumnScales& scales) {
  const DenseEntries entries = problem.matrix->dense_entries().value_or(DenseEntries{});
  const auto size = std::ssize(scales.scale);
  const auto algebra = problem.rows.make_dense_algebra();
  const OwnedBlock sums(problem.rows, size, size);
  algebra->clear(sums);
  const auto is_moderate = [](double scale) {
    return scale == 0 || std::abs(std::log10(scale)) < 100;
  };
  const bool is_in_place = !entries.is_single && !problem.intercept && source.row_scale().empty() &&
                           std::ranges::all_of(scales.scale, is_moderate);
  if (is_in_place) {
    auto* const items = static_cast<double*>(const_cast<void*>(entries.items));
    const Index pitch = std::max(entries.row_stride, entries.column_stride);
    const bool by_rows = entries.column_stride == 1 && pitch >= size;
    algebra->add_gram(by_rows ? DenseBlock{items, size, entries.rows, pitch}
                              : DenseBlock{items, entries.rows, size, pitch}.transposed(),
                      sums);
  } else {
    for_each_row_block(
        source, problem, entries, scales, *algebra, std::max<Index>(block_entries / size, 256),
        [&](const DenseBlock& rows, Index /*first*/) { algebra->add_gram(rows, sums); });
  }
  HostMatrix gram = download(problem.rows, sums);
  for (Index j = 0; j < size; ++j) {
    for (Index i = 0; i <= j; ++i) {
      gram(i, j) = is_in_place ? scales.scale[i] * gram(j, i) * scales.scale[j] : gram(j, i);
    }
  }
  problem.rows.add_shares(gram.all());
  for (Index j = 0; j < size; ++j) {
    gram(j, j) += scales.damping[j] * scales.damping[j];
  }
  return gram;
}

/// Returns M'M with the ridge, in full, and with rows that are not sorted.
CsrMatrix sparse_gram(const CsrMatrix& rows, std::span<const double> damping, int threads) {
  const CsrMatrix columns = transpose(rows, threads);
  return write_rows(rows.columns, rows.columns, 1, threads, [&](RowWriter& writer) {
    std::vector<double> sums(rows.columns);
    std::vector<Index> last_row(rows.columns, -1);
    std::vector<Index> touched;
    writer.for_each_chunk([&](Range own) {
      for (Index j = own.first; j < own.end; ++j) {
        const auto add = [&](Index place, double term) {
          if (std::exchange(last_row[place], j) != j) {
            touched.push_back(place);
          }
          sums[place] += term;
        };
        add(j, damping[j] * damping[j]);
        for (Index k = columns.row(j).first; k < columns.row(j).end; ++k) {
          const Range row = rows.row(columns.indices[k]);
          for (Index other = row.first; other < row.end; ++other) {
            add(rows.indices[other], columns.values[k] * rows.values[other]);
          }
        }
        for (const Index place : touched) {
          writer.add(place, std::exchange(sums[place], 0));
        }
        touched.clear();
        writer.end_row();
      }
    });
  });
}

}  // namespace

ColumnFactor factorize_dense_normal_equations(const RegressionSource& source,
                                              const LoadedRegression& problem) {
  const ColumnScales scales(problem);
  const auto size = std::ssize(scales.scale);
  cpu::require_memory("the normal equations", 4 * sizeof(double) * size * size);
  const HostMatrix gram = dense_gram(source, problem, scales);
  std::vector<Index> used;
  for (Index j = 0; j < size; ++j) {
    if (gram(j, j) > 0) {
      used.push_back(j);
    }
  }
  ColumnFactor factor{.kind = Preconditioner::cholesky};
  const auto factorize = [&](double shift) {
    HostMatrix triangle(std::ssize(used), std::ssize(used));
    for (Index j = 0; j < triangle.columns(); ++j) {
      for (Index i = 0; i <= j; ++i) {
        triangle(i, j) = gram(used[i], used[j]) + (i == j ? shift : 0);
      }
    }
    const bool is_definite = factorize_in_place(triangle);
    take_triangle(std::move(triangle), used, size, factor);
    return is_definite ? 1 : 0;
  };
  if (is_first_rank(problem.rows)) {
    factor.is_reliable = factorize(0) > 0 && is_reliable(factor.inverse_norm, problem.precision);
    factor.error_of_errors = epsilon * factor.inverse_norm * factor.inverse_norm;
  }
  share_findings(problem.rows, factor);
  confirm(problem, scales, factor);
  if (!factor.is_reliable && is_first_rank(problem.rows)) {
    factorize_with_shifts(damping_for(problem), factorize);
  }
  return factor;
}

SparseNormalEquations::SparseNormalEquations(RegressionSource& source,
                                             const LoadedRegression& problem, int threads)
    : problem_(problem), threads_(problem.rows.partition() ? 1 : threads), scales_(problem) {
  const CsrMatrix own = source.host_rows(problem, scales_.scale);
  for (Index i = 0; i < own.rows; ++i) {
    products_ += std::pow(static_cast<double>(own.row(i).size()), 2);
  }
  products_ = problem.rows.total_of(products_);
  rows_ = gather_rows(problem.rows.partition().get(), 0, own, nullptr);
}

const CsrMatrix& SparseNormalEquations::gram() {
  if (!gram_) {
    // The longest row alone makes a dense block.
    Index longest = 0;
    for (Index i = 0; i < rows_.rows; ++i) {
      longest = std::max(longest, rows_.row(i).size());
    }
    cpu::require_memory("the normal equations", 24 * longest * longest);
    const CsrMatrix rows = std::exchange(rows_, {});
    gram_ = sparse_gram(rows, scales_.damping, cpu::useful_threads(rows.entries, threads_));
  }
  return *gram_;
}

FactorSize SparseNormalEquations::shared(FactorSize size) const {
  std::array numbers{size.rows, size.matrix_entries, size.entries, size.flops,
                     size.may_dissect ? 1.0 : 0.0};
  take_from_first_rank(problem_.rows, numbers);
  return {numbers[0], numbers[1], numbers[2], numbers[3], numbers[4] > 0};
}

FactorSize SparseNormalEquations::estimate(
    const std::function<bool(const FactorSize&)>& is_too_large) {
  if (!is_first_rank(problem_.rows)) {
    return shared({});
  }
  const CsrMatrix& matrix = gram();
  return shared(
      estimate_fill(matrix, {static_cast<double>(matrix.rows), static_cast<double>(matrix.entries)},
                    is_too_large));
}

std::optional<FactorSize> SparseNormalEquations::analyse() {
  const FactorSize size = shared(
      is_first_rank(problem_.rows) ? cholesky_->analyse_within_memory(gram()).value_or(FactorSize{})
                                   : FactorSize{});
  return size.rows > 0 ? std::optional(size) : std::nullopt;
}

ColumnFactor SparseNormalEquations::factorize() {
  ColumnFactor factor{.kind = Preconditioner::cholesky};
  bool is_shifted = false;
  if (is_first_rank(problem_.rows)) {
    factor.multiply = [cholesky = cholesky_](std::span<double> v, bool transposed) {
      cholesky->solve(transposed ? Inverse::of_factor : Inverse::of_transposed_factor, v);
    };
    constexpr int iterations = 2;
    const CsrMatrix& matrix = gram();
    is_shifted =
        cholesky_->factorize(matrix, {.first_shift = damping_for(problem_).first_shift}).failures >
        0;
    factor.inverse_norm = std::max(1.0, estimate_norm(matrix.rows, iterations, factor.multiply));
    factor.is_reliable = !is_shifted && is_reliable(factor.inverse_norm, problem_.precision);
    factor.rank = matrix.rows - std::ranges::count(scales_.scale, 0);
  }
  share_findings(problem_.rows, factor);
  confirm(problem_, scales_, factor);
  if (!factor.is_reliable && !is_shifted && is_first_rank(problem_.rows)) {
    cholesky_->factorize(gram(), damping_for(problem_));
  }
  return factor;
}

}  // namespace thalweg::detail
