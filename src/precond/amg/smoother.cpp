#include "precond/amg/smoother.hpp"

#include <cmath>

#include "krylov/tridiagonal.hpp"
#include "precond/amg/tuning.hpp"

namespace thalweg::detail {
namespace {

/// Returns the lower bound on the largest eigenvalue of D^-1 A from a few Lanczos iterations.
double largest_ritz_value(Space& space, const PolynomialSmoother& smoother, Index iterations) {
  const std::vector<double> sums =
      space.lanczos_sums(smoother.matrix, smoother.inverse_diagonal, iterations);
  Tridiagonal lanczos;
  for (std::size_t k = 0; k < sums.size(); k += 2) {
    const double coupling = k > 0 ? std::sqrt(sums[k] / sums[k - 2]) : 0;
    const double quotient = sums[k + 1] / sums[k];
    // Once the Krylov space is exhausted, the vectors hold only rounding.
    if (!std::isfinite(quotient) || (k > 0 && !(coupling > std::sqrt(space.epsilon())))) {
      break;
    }
    lanczos.add(quotient, coupling);
  }
  return std::max(1.0, lanczos.size() > 0 ? lanczos.extremes().upper : 1);
}

double estimate_largest_eigenvalue(Space& space, const PolynomialSmoother& smoother,
                                   const SetupLevel& level) {
  const Index iterations = amg_tuning::lanczos_iterations(level.entries);
  const double estimate = amg_tuning::ritz_margin * largest_ritz_value(space, smoother, iterations);
  // Back ends round their products differently. Dropping the last digits gives them all the same
  // hierarchy.
  constexpr double steps_per_unit = 64;
  return std::min(level.diagonal.bound, std::ceil(estimate * steps_per_unit) / steps_per_unit);
}

double proven_bound(DistributedAlgebra& algebra, const SetupLevel& level) {
  const Index rows = level.matrix.rows;
  const auto scale = unit_diagonal_scale(algebra, level.diagonal, *level.matrix.column_map);
  const double scaled = algebra.maximum(rows, BoundScaledRow{level.matrix, scale.get()});
  return std::clamp(scaled, 1.0, level.diagonal.bound);
}

}  // namespace

bool needs_lanczos(const SetupLevel& level, int depth) {
  // For the sparse, diagonally dominant stencil of a first level, the bound is near the truth.
  return depth > 0 || level.diagonal.bound > 2.001;
}

LevelSmoother make_smoother(DistributedAlgebra& algebra, Space& space, FusedProduct matrix,
                            const SetupLevel& level, int depth, int degree,
                            const PreconditionerConfig& config) {
  const double* const inverse_diagonal = level.diagonal.items.get();
  PolynomialSmoother smoother{std::move(matrix), space.narrowed(inverse_diagonal), {}};
  const double estimate = needs_lanczos(level, depth)
                              ? estimate_largest_eigenvalue(space, smoother, level)
                              : level.diagonal.bound;
  const double largest = config.cautious ? proven_bound(algebra, level) : estimate;
  switch (config.options.smoother.value_or(Smoother::chebyshev)) {
    case Smoother::chebyshev:
      smoother.weights =
          chebyshev_weights(degree, largest / amg_tuning::smoothing_width(degree), largest);
      break;
    case Smoother::jacobi:
      smoother.weights.assign(degree, amg_tuning::jacobi_weight / largest);
      break;
    case Smoother::l1_jacobi: {
      const auto inverse_norms = algebra.allocate<double>(space.size());
      algebra.map(space.size(),
                  InvertRowNorms{level.matrix, inverse_diagonal, inverse_norms.get()});
      smoother.inverse_diagonal = space.narrowed(inverse_norms.get());
      smoother.weights.assign(degree, 1);
      break;
    }
  }
  return {std::move(smoother), estimate};
}

}  // namespace thalweg::detail
