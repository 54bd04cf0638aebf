// The constants were fitted to the finite-element systems, the large set and the public matrices of
// docs/benchmarks.md, and are right to within about a half on each.
#include "solve/cost_model.hpp"

namespace thalweg::detail {
namespace {

/// A GPU's lead over the reference cores in sparse products, and in the scattered work of a set-up.
constexpr double gpu_product_speedup = 40;
constexpr double gpu_setup_speedup = 15;

/// The rank that a kernel matrix typically needs. An operator's product is priced as that of a
/// dense matrix with at most so many columns.
constexpr double usual_rank = 750;
constexpr double widest_operator = 4000;

double rows_of(const MatrixFacts& facts) { return static_cast<double>(facts.rows); }
double entries_of(const MatrixFacts& facts) { return static_cast<double>(facts.entries); }

/// Returns the time of a product for each entry that is stored in CSR or SELL.
double irregular_entry(const MatrixFacts& facts) {
  const bool is_small = entries_of(facts) < 2e5 * std::max(facts.machine.ranks, 2);
  return facts.machine.shared(is_small && !facts.machine.is_gpu ? 0.15 : 0.33, gpu_product_speedup);
}

/// Returns the time of a step of Jacobi-CG, without its latencies.
double jacobi_work(const MatrixFacts& facts) {
  const Machine& machine = facts.machine;
  const double rows = rows_of(facts);
  if (!facts.is_sparse) {
    const double width = facts.is_matrix_free ? std::min(rows, widest_operator) : rows;
    return machine.streaming((facts.is_single ? 2 : 4) * rows * width + 80 * rows);
  }
  const double entries = entries_of(facts);
  const bool is_cached = machine.fits_cache(4 * entries + 40 * rows);
  const double regular = facts.regular_share;
  const double row = is_cached ? (rows > 3e4 ? 1.2 - 0.7 * regular : 1.5) : 2.4;
  return (1 - regular) * entries * irregular_entry(facts) +
         machine.shared(regular * entries * (is_cached ? 0.06 : 0.13) + row * rows,
                        gpu_product_speedup);
}

/// Returns the time of a step whose preconditioner multiplies by so many sparse entries, in so many
/// launches.
double sparse_step(const MatrixFacts& facts, double work, double launches) {
  const double own = jacobi_work(facts);
  return own + work * (own / entries_of(facts) + irregular_entry(facts)) / 2.3 +
         facts.machine.latency(3 + launches);
}

/// Returns the time of a set-up from the sparse primitives, given that on the reference cores.
double sparse_setup(const MatrixFacts& facts, double time, double launches) {
  return 5e5 + facts.machine.shared(time, gpu_setup_speedup) + facts.machine.latency(launches);
}

Price multigrid_price(const MatrixFacts& facts, std::optional<double> work) {
  const double entries = entries_of(facts);
  const double rows = rows_of(facts);
  const double setup =
      sparse_setup(facts, (facts.has_near_null_space ? 2.2 : 1) * (14 * entries + 150 * rows), 700);
  // The levels of a large matrix are in float.
  const double share = entries < 5e5 ? 1 : 0.75;
  return {0.2 * setup, 0.8 * setup,
          sparse_step(facts, share * work.value_or(5 * entries + 6 * rows), 30)};
}

Price fsai_price(const MatrixFacts& facts, std::optional<double> work) {
  const double entries = entries_of(facts);
  const double setup = sparse_setup(facts, 55 * entries + 200 * rows_of(facts), 100);
  return {0.6 * setup, 0.4 * setup, sparse_step(facts, 1.2 * work.value_or(1.2 * entries), 2)};
}

Price low_rank_price(const MatrixFacts& facts, std::optional<double> work) {
  const Machine& machine = facts.machine;
  const double rows = rows_of(facts);
  const double rank = work ? *work / (2 * rows) : std::min(usual_rank, rows / 2);
  const double columns = facts.is_sparse || facts.is_matrix_free
                             ? rank * (jacobi_work(facts) + machine.latency(6))
                             : machine.streaming(100 * rows * rank);
  // Nothing is known of an operator's cost, so its iterations must fall by this factor at least.
  const double least_gain = facts.is_matrix_free ? 3 : 1;
  return {.setup = Machine::library_start + columns + machine.arithmetic(2.5 * rows * rank * rank) +
                   Machine::host_arithmetic(4 * rank * rank * rank) + machine.latency(rank),
          .step = least_gain * jacobi_work(facts) + machine.streaming(16 * rows * rank) +
                  machine.latency(12)};
}

Price dense_cholesky_price(const MatrixFacts& facts) {
  const Machine& machine = facts.machine;
  const double rows = rows_of(facts);
  // The copy touches new memory, and a triangular solve waits for each of its blocks in turn.
  return {.setup = Machine::library_start + machine.streaming(40 * rows * rows) +
                   machine.arithmetic(rows * rows * rows / 3) + machine.latency(rows / 10),
          .step = jacobi_work(facts) + machine.streaming(16 * rows * rows) + machine.latency(12)};
}

}  // namespace

Price price_of(Preconditioner kind, const MatrixFacts& facts, std::optional<double> work) {
  switch (kind) {
    case Preconditioner::amg:
      return multigrid_price(facts, work);
    case Preconditioner::fsai:
      return fsai_price(facts, work);
    case Preconditioner::low_rank:
      return low_rank_price(facts, work);
    case Preconditioner::cholesky:
      return dense_cholesky_price(facts);
    default:
      return {.step = 300 + jacobi_work(facts) + facts.machine.latency(3)};
  }
}

/// One host does all of it, whatever the device and the number of ranks.
Price price_of_sparse_cholesky(const FactorSize& size, const MatrixFacts& facts) {
  const Machine& machine = facts.machine;
  const bool dissects = size.repays_dissection();
  const FactorSize ordered = dissects ? size.dissected() : size;
  const double gathering = machine.gathering(12 * size.matrix_entries);
  return {gathering + size.analysis_time(),
          Machine::library_start + gathering + ordered.factor_time() +
              (dissects ? size.dissection_time() : 0),
          price_of(Preconditioner::jacobi, facts).step + 2 * machine.gathering(8 * size.rows) +
              ordered.solve_time()};
}

}  // namespace thalweg::detail
