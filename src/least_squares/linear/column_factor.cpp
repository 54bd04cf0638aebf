#include "least_squares/linear/column_factor.hpp"

#include <fmt/core.h>

#include <array>

namespace thalweg::detail {
namespace {

/// Returns the standard errors for a residual of the variance 1.
std::vector<double> unit_errors(const HostMatrix& triangle, const std::vector<double>& scale,
                                const Centring& centring, const std::vector<double>& shifts) {
  const HostMatrix inverse = inverse_of(triangle);
  std::vector<double> errors(scale.size());
  for (Index j = 0; j < inverse.columns(); ++j) {
    for (Index i = 0; i <= j; ++i) {
      errors[i] += inverse(i, j) * inverse(i, j);
    }
  }
  std::ranges::transform(errors, scale, errors.begin(),
                         [](double square, double unit) { return unit * std::sqrt(square); });
  if (centring.is_used()) {
    // The anchor's item makes up for the shifts of all the others.
    std::vector<double> combination(scale.size());
    for (Index j = 0; j < std::ssize(scale); ++j) {
      combination[j] = scale[j] * (j == centring.anchor ? -1 : shifts[j] / centring.anchor_value);
    }
    solve_triangular(triangle, combination, true);
    errors[centring.anchor] = norm_of(combination);
  }
  return errors;
}

}  // namespace

ColumnScales::ColumnScales(const LoadedRegression& problem) {
  const Space& columns = problem.columns;
  for (Index j = 0; j < columns.size(); ++j) {
    const double norm = problem.damped_norm(j);
    scale.push_back(std::isnormal(columns.rounded(norm)) ? columns.rounded(1 / norm) : 0);
    damping.push_back(problem.damping(j) * scale.back());
  }
  scale = whole_of(columns, std::move(scale));
  damping = whole_of(columns, std::move(damping));
}

LoadedRegression without_means(LoadedRegression problem) {
  if (on_any_rank(problem.columns, !problem.means.empty())) {
    const double anchor_norm = item_at(problem.columns, problem.norms, problem.centring.anchor);
    for (std::size_t j = 0; j < problem.means.size(); ++j) {
      problem.norms[j] = std::hypot(problem.norms[j], problem.means[j] * anchor_norm);
    }
    problem.centring.shifts = problem.subtracted;
    problem.means.clear();
    problem.precision = problem.columns.epsilon();
  }
  return problem;
}

void for_each_row_block(const RegressionSource& source, const LoadedRegression& problem,
                        const DenseEntries& entries, const ColumnScales& scales,
                        DenseAlgebra& algebra, Index height,
                        const std::function<void(const DenseBlock&, Index)>& visit) {
  Space& rows = problem.rows;
  const std::vector<double> weights = source.row_scale();
  const Vector row_scale = weights.empty() ? Vector() : rows.copy_of(weights);
  const Vector column_scale = rows.copy_of(scales.scale);
  const OwnedBlock room(rows, std::ssize(scales.scale), std::min(height, rows.size()));
  for (Index first = 0; first < rows.size(); first += height) {
    const DenseBlock block = room.some_columns(0, std::min(height, rows.size() - first));
    algebra.gather_rows({.source = entries,
                         .target = block,
                         .first = first,
                         .row_scale = row_scale.data<double>(),
                         .column_scale = column_scale.data<double>()});
    visit(block, rows.first_item() + first);
  }
  rows.wait();
}

void take_triangle(HostMatrix triangle, std::vector<Index> columns, Index size,
                   ColumnFactor& factor) {
  factor.rank = std::ssize(columns);
  factor.triangle = std::make_shared<const HostMatrix>(std::move(triangle));
  factor.multiply = [triangle = factor.triangle, columns = std::move(columns),
                     part = std::vector<double>(factor.rank)](std::span<double> v,
                                                              bool transposed) mutable {
    for (std::size_t k = 0; k < columns.size(); ++k) {
      part[k] = v[transposed ? columns[k] : k];
    }
    solve_triangular(*triangle, part, transposed);
    std::ranges::fill(v, 0);
    for (std::size_t k = 0; k < columns.size(); ++k) {
      v[transposed ? k : columns[k]] = part[k];
    }
  };
  constexpr int iterations = 4;
  factor.inverse_norm = std::max(1.0, estimate_norm(size, iterations, factor.multiply));
}

void share_findings(const Space& rows, ColumnFactor& factor) {
  ColumnDependencies& found = factor.dependencies;
  std::array numbers{factor.inverse_norm, factor.is_reliable ? 1.0 : 0.0,
                     static_cast<double>(factor.rank), found.precision, factor.error_of_errors};
  take_from_first_rank(rows, numbers);
  factor.inverse_norm = numbers[0];
  factor.is_reliable = numbers[1] > 0;
  factor.rank = static_cast<Index>(numbers[2]);
  found.precision = numbers[3];
  factor.error_of_errors = numbers[4];
  found.basic = indices_of_first_rank(rows, std::move(found.basic));
  found.dependent = indices_of_first_rank(rows, std::move(found.dependent));
  if (!is_first_rank(rows)) {
    found.weights = HostMatrix(std::ssize(found.basic), std::ssize(found.dependent));
  }
  rows.add_shares(found.weights.all());
}

LsmrControl control_with(const ColumnFactor& factor, const LoadedRegression& problem) {
  const auto multiply = [&factor, &problem](const Vector& x, Vector& y, bool transposed) {
    std::vector<double> whole = whole_of(problem.columns, problem.columns.read(x));
    if (is_first_rank(problem.rows)) {
      factor.multiply(whole, transposed);
    }
    take_from_first_rank(problem.rows, whole);
    problem.columns.write(own_part_of(problem.columns, std::move(whole)), y, 0);
  };
  LsmrControl control{.inverse_norm = factor.is_reliable ? factor.inverse_norm : 0};
  RightPreconditioner& inverse = control.preconditioner.emplace(RightPreconditioner{});
  inverse.apply = [multiply](const Vector& x, Vector& y) { multiply(x, y, false); };
  inverse.apply_transposed = [multiply](const Vector& x, Vector& y) { multiply(x, y, true); };
  return control;
}

void put_findings(const ColumnFactor& factor, const RegressionSource& source,
                  const LoadedRegression& problem, const ResolvedOptions& options, Result& result) {
  if (!factor.is_reliable) {
    return;
  }
  result.rank = factor.rank;
  const Index size = problem.columns.whole_size();
  const Index observations = count_over_ranks(
      problem.rows, problem.rows.size() - std::ranges::count(source.row_scale(), 0));
  if (factor.rank < size || observations <= size || problem.ridge > 0 || !result.converged() ||
      std::isinf(factor.error_of_errors)) {
    return;
  }
  if (options.atol > 0 || (!options.strict && result.relative_residual <= options.rtol)) {
    result.notes.emplace_back(
        "there are no standard errors, since the tolerance may have ended the run far above the "
        "least residual");
    return;
  }
  const ColumnScales scales(problem);
  const std::vector<double> shifts = whole_of(problem.columns, problem.centring.shifts);
  std::vector<double> errors =
      is_first_rank(problem.rows)
          ? unit_errors(*factor.triangle, scales.scale, problem.centring, shifts)
          : std::vector<double>(size);
  take_from_first_rank(problem.rows, errors);
  const double sigma = result.residual_norm / std::sqrt(static_cast<double>(observations - size));
  for (double& error : errors) {
    error *= factor.correction * sigma;
  }
  result.standard_errors = std::move(errors);
  constexpr double worth_telling = 1e-4;
  if (factor.error_of_errors > worth_telling) {
    result.notes.push_back(fmt::format("the standard errors are estimates, good to about {:.1g}%",
                                       100 * factor.error_of_errors));
  }
}

}  // namespace thalweg::detail
