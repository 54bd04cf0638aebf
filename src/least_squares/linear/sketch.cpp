#include "least_squares/linear/sketch.hpp"

#include <array>
#include <numeric>

#include "base/memory.hpp"
#include "dense/dense_least_squares.hpp"

namespace thalweg::detail {
namespace {

/// With this many entries for each row of A, a sketch does as well as a Gaussian one even where a
/// few rows matter most (Tropp, Yurtsever, Udell and Cevher, 2019).
constexpr Index sketch_copies = 8;

/// The rows of a dense matrix are sketched so many chunks at a time, and the columns of an operator
/// so many at a time.
constexpr Index chunks_at_once = 4;
constexpr Index columns_at_once = 16;

bool is_prime(Index number) {
  for (Index divisor = 2; divisor * divisor <= number; ++divisor) {
    if (number % divisor == 0) {
      return false;
    }
  }
  return true;
}

// Each of the next three returns the transpose of the rank's share of the sketch.

HostMatrix sketch_dense(const RegressionSource& source, const LoadedRegression& problem,
                        const DenseEntries& entries, const ColumnScales& scales,
                        const SparseSignSketch& sketch) {
  const auto algebra = problem.rows.make_dense_algebra();
  const OwnedBlock sums(problem.rows, std::ssize(scales.scale), sketch.rows());
  algebra->clear(sums);
  for_each_row_block(
      source, problem, entries, scales, *algebra, chunks_at_once * sketch.buckets,
      [&](const DenseBlock& rows, Index first) { algebra->add_sketch(sketch, rows, first, sums); });
  return download(problem.rows, sums);
}

HostMatrix sketch_sparse(const CsrMatrix& rows, Index first, const SparseSignSketch& sketch) {
  HostMatrix sums(rows.columns, sketch.rows());
  for (Index row = 0; row < sketch.rows(); ++row) {
    sketch.for_each_term(row, {first, first + rows.rows}, [&](Index i, double sign) {
      for (Index k = rows.row(i - first).first; k < rows.row(i - first).end; ++k) {
        sums(rows.indices[k], row) += sign * rows.values[k];
      }
    });
  }
  return sums;
}

HostMatrix sketch_operator(const LoadedRegression& problem, const ColumnScales& scales,
                           const SparseSignSketch& sketch) {
  Space& rows = problem.rows;
  Space& columns = problem.columns;
  const auto algebra = rows.make_dense_algebra();
  const Index size = columns.whole_size();
  const OwnedBlock sums(rows, size, sketch.rows());
  algebra->clear(sums);
  const Vector products = rows.allocate_columns(columns_at_once);
  const OwnedBlock transposed(rows, columns_at_once, rows.size());
  Vector unit = columns.allocate();
  Vector unused = columns.allocate();
  for (Index first = 0; first < size; first += columns_at_once) {
    const Index count = std::min(columns_at_once, size - first);
    for (Index j = 0; j < count; ++j) {
      columns.fill(unit, 0);
      if (const std::optional<Index> place = place_of(columns, first + j)) {
        columns.write(std::array{scales.scale[first + j]}, unit, *place);
      }
      Vector product = Vector::borrow(products.data<char>() + j * rows.size() * rows.item_bytes());
      problem.matrix->sweep(unit, 0, product, unused);
    }
    const DenseBlock block{transposed.items, count, rows.size()};
    algebra->gather_rows(
        {{products.data(), rows.is_single(), rows.size(), count, 1, rows.size()}, block});
    algebra->add_sketch(sketch, block, rows.first_item(),
                        {sums.items + first, count, sums.columns, sums.pitch});
  }
  return download(rows, sums);
}

/// Returns S M with the ridge's rows below it, on the first rank.
HostMatrix sketched_matrix(RegressionSource& source, const LoadedRegression& problem,
                           const ColumnScales& scales, const SparseSignSketch& sketch) {
  const std::optional<DenseEntries> entries = problem.matrix->dense_entries();
  HostMatrix sums;
  if (source.is_matrix_free()) {
    sums = sketch_operator(problem, scales, sketch);
  } else if (on_all_ranks(problem.rows, entries.has_value())) {
    sums = sketch_dense(source, problem, entries.value_or(DenseEntries{}), scales, sketch);
  } else {
    sums =
        sketch_sparse(source.host_rows(problem, scales.scale), problem.rows.first_item(), sketch);
  }
  problem.rows.add_shares(sums.all());
  if (!is_first_rank(problem.rows)) {
    return {};
  }
  const Index size = sums.rows();
  HostMatrix whole(sketch.rows() + (problem.ridge > 0 ? size : 0), size);
  const double weight = 1 / std::sqrt(static_cast<double>(sketch.copies));
  constexpr Index tile = 32;
  for (Index top = 0; top < sketch.rows(); top += tile) {
    for (Index j = 0; j < size; ++j) {
      for (Index i = top; i < std::min(top + tile, sketch.rows()); ++i) {
        whole(i, j) = weight * sums(j, i);
      }
    }
  }
  for (Index j = 0; j < size && problem.ridge > 0; ++j) {
    whole(sketch.rows() + j, j) = scales.damping[j];
  }
  return whole;
}

/// Finds the rank by pivoted QR, and keeps the factor of the independent columns. A column counts
/// as dependent within `threshold` times its size.
void factorize_independent(const HostMatrix& triangle, std::span<const double> sizes,
                           double threshold, const ColumnScales& scales, ColumnFactor& factor) {
  DenseLeastSquares pivoted(triangle, sizes, threshold);
  std::vector<Index> basic = pivoted.basic_columns();
  std::ranges::sort(basic);
  HostMatrix independent(triangle.rows(), std::ssize(basic));
  for (Index k = 0; k < independent.columns(); ++k) {
    std::ranges::copy(triangle.column(basic[k]), independent.column(k).begin());
  }
  triangularize(independent);
  take_triangle(leading_triangle(independent, independent.columns()), std::move(basic),
                triangle.columns(), factor);
  ColumnDependencies& found = factor.dependencies = pivoted.dependencies();
  for (Index k = 0; k < found.weights.columns(); ++k) {
    const double own = scales.scale[found.dependent[k]];
    for (Index i = 0; i < found.weights.rows(); ++i) {
      found.weights(i, k) *= own > 0 ? scales.scale[found.basic[i]] / own : 0;
    }
  }
}

std::vector<Index> all_columns(Index size) {
  std::vector<Index> columns(size);
  std::iota(columns.begin(), columns.end(), 0);
  return columns;
}

/// `offsets` is the norm of each column before it was centred, over that after.
void factorize_here(HostMatrix sketched, double precision, std::vector<double> offsets,
                    const ColumnScales& scales, ColumnFactor& factor) {
  const Index size = sketched.columns();
  const double threshold = rank_threshold(sketched, precision);
  // The rounding of a column's offset may be more than the threshold allows for.
  for (double& offset : offsets) {
    offset = std::max(1.0, offset * roundings_of_data * precision / threshold);
  }
  triangularize(sketched);
  const HostMatrix triangle = leading_triangle(sketched, size);
  sketched = {};
  take_triangle(triangle, all_columns(size), size, factor);
  // Pivoting is slow, and is left out where no column is near the threshold.
  constexpr double margin = 100;
  if (!(margin * factor.inverse_norm * threshold * std::ranges::max(offsets) < 1)) {
    factorize_independent(triangle, offsets, threshold, scales, factor);
  }
  factor.is_reliable = true;
}

/// Multiplies R by the Cholesky factor of N'M'M N, which is well-conditioned.
void make_exact(const LoadedRegression& problem, const ColumnScales& scales, ColumnFactor& factor) {
  Space& columns = problem.columns;
  const Index size = columns.whole_size();
  Design design(problem.rows, columns, *problem.matrix);
  design.set_diagonals(own_part_of(columns, scales.scale), {});
  const RightPreconditioner inverse =
      control_with(factor, problem).preconditioner.value_or(RightPreconditioner{});
  Stacked image = design.allocate();
  HostMatrix gram(size, size);
  for (Index j = 0; j < size; ++j) {
    std::vector<double> unit(size);
    unit[j] = 1;
    Vector v = columns.make(own_part_of(columns, std::move(unit)));
    Vector z = columns.allocate();
    inverse.apply(v, v);
    design.sweep(v, 0, image, z);
    inverse.apply_transposed(z, z);
    std::ranges::copy(whole_of(columns, columns.read(z)), gram.column(j).begin());
  }
  if (is_first_rank(problem.rows) && factorize_in_place(gram)) {
    take_triangle(product_of(leading_triangle(gram, size), *factor.triangle), all_columns(size),
                  size, factor);
    factor.error_of_errors = problem.precision * factor.inverse_norm;
  }
}

}  // namespace

SparseSignSketch sketch_with(Index least_rows, Index matrix_rows) {
  if (2 * matrix_rows <= 3 * least_rows) {
    return {1, std::max<Index>(matrix_rows, 1)};
  }
  Index buckets = std::max<Index>(least_rows / sketch_copies, 2);
  while (!is_prime(buckets)) {
    ++buckets;
  }
  return {sketch_copies, buckets};
}

ColumnFactor factorize_sketch(RegressionSource& source, const LoadedRegression& problem,
                              const SparseSignSketch& sketch, bool makes_exact) {
  const Index size = problem.columns.whole_size();
  cpu::require_memory("the sketch", sizeof(double) * size * (2 * sketch.rows() + 4 * size));
  const ColumnScales scales(problem);
  std::vector<double> offsets = whole_of(problem.columns, source.given().norms);
  std::ranges::transform(offsets, scales.scale, offsets.begin(), std::multiplies());
  HostMatrix sketched = sketched_matrix(source, problem, scales, sketch);

  ColumnFactor factor{.kind = Preconditioner::sketch};
  if (is_first_rank(problem.rows)) {
    factorize_here(std::move(sketched), problem.precision, std::move(offsets), scales, factor);
  }
  // The inverse of a sketch's Gram matrix follows Wishart's law.
  const auto freedom = static_cast<double>(sketch.rows() - size);
  const double sampling_error = sketch.copies > 1 ? 1 / std::sqrt(2 * freedom) : 0;
  factor.error_of_errors = std::max(sampling_error, problem.precision * factor.inverse_norm);
  share_findings(problem.rows, factor);
  if (makes_exact && factor.rank == size && problem.ridge == 0 &&
      problem.precision * factor.inverse_norm < sampling_error) {
    make_exact(problem, scales, factor);
    share_findings(problem.rows, factor);
  }
  if (sketch.copies > 1 && factor.error_of_errors >= sampling_error) {
    factor.correction = std::sqrt(freedom / static_cast<double>(sketch.rows()));
  }
  return factor;
}

}  // namespace thalweg::detail
