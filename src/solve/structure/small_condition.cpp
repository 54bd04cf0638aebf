#include "solve/structure/small_condition.hpp"

#include "cpu/sparse_algebra.hpp"
#include "precond/inverse_factor.hpp"

namespace thalweg::detail {
namespace {

/// The factorisation takes about as long as the solve up to the first order, and up to the second
/// if a good part of the matrix is filled.
constexpr Index largest_sparse_order = 100;
constexpr Index largest_filled_order = 256;

/// Below this amplification, the tolerance alone keeps the error small.
constexpr double least_notable_amplification = 1e3;

/// Each row may add this many epsilons of rounding to a pivot.
constexpr double roundings_per_row = 4;

}  // namespace

std::optional<SlowModes> slow_modes_by_factorisation(const Space& space, const LoadedMatrix& matrix,
                                                     Index nullity) {
  const Index size = space.size();
  const bool is_filled = 4 * matrix.entries >= size * size;
  if (size > (is_filled ? largest_filled_order : largest_sparse_order) || space.partition()) {
    return std::nullopt;
  }
  const double least_pivot = roundings_per_row * static_cast<double>(size) * space.epsilon();
  const std::unique_ptr<SparseAlgebra> primitives = cpu::make_sparse_algebra(1);
  IndexMapCache no_maps;
  DistributedAlgebra on_host(*primitives, nullptr, no_maps);
  const DistributedCsr entries = square_matrix(on_host, matrix.to_host(), nullptr);
  const InverseDiagonal diagonal = invert_diagonal(on_host, entries);
  const InverseFactor factor = invert_blocks(on_host, entries, diagonal, size, least_pivot);
  // A null space that holds only to a few digits leaves pivots that say nothing about the rest.
  if (factor.repairs < nullity) {
    return std::nullopt;
  }
  // The trace of the equilibrated inverse is at least its largest eigenvalue, and near it when that
  // stands out.
  const SharedArray<double> scale = unit_diagonal_scale(on_host, diagonal, *entries.row_map);
  double trace = 0;
  for (Index k = 0; k < factor.rows.entries; ++k) {
    const double entry = factor.rows.values[k] / scale[factor.rows.indices[k]];
    trace += entry * entry;
  }
  const double amplification = trace >= least_notable_amplification ? trace : 1;
  return SlowModes{amplification, amplification, factor.repairs > nullity};
}

}  // namespace thalweg::detail
