#include "precond/amg/coarsest_level.hpp"

#include "direct/fill_estimate.hpp"
#include "precond/amg/tuning.hpp"

namespace thalweg::detail {
namespace {

/// A coarse matrix is singular if the fine one is. The shift must then keep the null vector, which
/// it magnifies, from swamping a cycle in float.
constexpr double singular_shift = 1e-7;

/// The rows that the level leaves out get a zero on their diagonal.
RankRows on_host(DistributedAlgebra& algebra, const SetupLevel& level) {
  const DistributedCsr& matrix = level.matrix;
  SparseAlgebra& local = algebra.local();
  CsrBuffers<cpu::Buffer> copy{cpu::Buffer<Index>::zeroed(matrix.rows + 1),
                               cpu::Buffer<std::int32_t>(matrix.entries),
                               cpu::Buffer<double>(matrix.entries)};
  if (matrix.rows > 0 && matrix.offsets.wide()) {
    local.download_bytes(matrix.offsets.data(), copy.offsets.data(),
                         copy.offsets.size() * Index{sizeof(Index)});
  } else if (matrix.rows > 0) {
    std::ranges::copy(
        algebra.download(static_cast<const std::int32_t*>(matrix.offsets.data()), matrix.rows + 1),
        copy.offsets.begin());
  }
  local.download_bytes(matrix.indices, copy.indices.data(),
                       matrix.entries * Index{sizeof(std::int32_t)});
  local.download_bytes(matrix.values, copy.values.data(), matrix.entries * Index{sizeof(double)});
  const std::vector<double> inverses = algebra.download(level.diagonal.items.get(), matrix.rows);
  for (Index i = 0; i < matrix.rows; ++i) {
    for (Index k = copy.offsets[i]; k < copy.offsets[i + 1] && inverses[i] == 0; ++k) {
      copy.values[k] = copy.indices[k] == i ? 0 : copy.values[k];
    }
  }
  return {std::move(copy).into_matrix(matrix.columns), matrix.column_map};
}

}  // namespace

CoarsestCounts invert_coarsest(DistributedAlgebra& algebra, const SetupLevel& last,
                               const PreconditionerConfig& config, ReusedCholesky& cholesky,
                               MultigridLevel& level) {
  const IndexMap& rows = *last.matrix.row_map;
  const bool is_on_one_rank = !rows.partition() || rows.partition()->owners() == 1;
  if (is_on_one_rank && rows.total() <= amg_tuning::largest_dense_level) {
    const InverseFactor factor =
        invert_blocks(algebra, last.matrix, last.diagonal, last.matrix.rows, config.least_pivot);
    level.inverse =
        std::bind_front(&LoadedFactor::apply, LoadedFactor(algebra, *level.space, factor.rows));
    return {2 * factor.rows.entries, factor.repairs};
  }
  const std::shared_ptr<GatheredCholesky>& factor = cholesky.get();
  const SparseCholesky::Report report =
      factor->factorize(*level.space, on_host(algebra, last),
                        {config.least_pivot, std::max(singular_shift, config.least_pivot)});
  level.inverse = [factor](const Vector& b, Vector& /*spare*/, Vector& x, Index pitch) {
    factor->apply(b, x, pitch);
  };
  return {factor->is_root() ? 2 * static_cast<Index>(report.size.entries) : 0, report.failures};
}

bool is_worth_factorising(DistributedAlgebra& algebra, const SetupLevel& last,
                          Index first_entries) {
  const auto is_too_costly = [first_entries](const FactorSize& size) {
    return size.analysis_time() + size.factor_time() >
           amg_tuning::stalled_factor_time * static_cast<double>(first_entries);
  };
  const FactorSize least = least_likely_fill(static_cast<double>(last.matrix.row_map->total()),
                                             static_cast<double>(last.entries));
  if (last.diagonal.bound < amg_tuning::dominant_bound || is_too_costly(least) ||
      algebra.total(has_cholmod() ? 0 : 1) > 0) {
    return false;
  }
  const FactorSize size = estimate_fill(on_host(algebra, last).rows, least, is_too_costly);
  return algebra.total(is_too_costly(size) ? 1 : 0) == 0;
}

}  // namespace thalweg::detail
