#include "precond/amg/coarsening.hpp"

#include <algorithm>
#include <array>
#include <atomic>

#include "precond/amg/accumulator.hpp"
#include "precond/amg/largest_eigenvalue.hpp"
#include "precond/amg/prolongation.hpp"
#include "precond/chebyshev.hpp"
#include "precond/nodes.hpp"

namespace thalweg::detail {
namespace {

constexpr Index largest_inverted_level = 150;
/// A level that keeps more of the unknowns would cost more than it gains.
constexpr double slowest_coarsening = 0.75;

/// The first levels hold nearly all the entries, so that is where it pays to keep P sparse. Coarse
/// stencils are wide and their couplings uneven, so more of those count as strong.
struct LevelTuning {
  double strength_threshold;
  Truncation truncation;
};
constexpr std::array level_tunings{LevelTuning{0.13, {4, 0.13}}, LevelTuning{0.04, {5, 0.1}},
                                   LevelTuning{0.04, {8, 0.03}}};

/// This is divided by the largest eigenvalue. The textbook's value is 4/3, for an estimate without
/// a margin.
constexpr double prolongation_weight = 1.5;
constexpr double ritz_margin = 1.1;

}  // namespace

Coarsening::Coarsening(HostCsr matrix, TallMatrix near_null_space, MultigridAnalysis& analysis,
                       const PreconditionerConfig& config)
    : matrix_(std::move(matrix)),
      first_entries_(matrix_.entries()),
      analysis_(analysis),
      config_(config),
      node_size_(analysis.node_size),
      near_null_space_(std::move(near_null_space)) {
  measure_level();
}

std::vector<double> Coarsening::smoother() const {
  // A level gets a smoother of higher degree if that costs little beside the finest level.
  const Index entries = matrix_.entries();
  int degree = 2;
  if (depth_ > 0 && 4 * entries > first_entries_) {
    degree = 1;
  } else if (16 * entries < first_entries_) {
    degree = 3;
  }
  return smoother_weights(degree, largest_eigenvalue_);
}

bool Coarsening::can_be_inverted() const { return matrix_.rows <= largest_inverted_level; }

InverseFactor Coarsening::inverse() {
  InverseFactor factor = invert_blocks(matrix_, matrix_.rows, {.least_pivot = config_.least_pivot});
  repairs_ += factor.repairs;
  return factor;
}

void Coarsening::measure_level() {
  if (can_be_inverted()) {
    return;
  }
  const int threads = config_.threads_for(matrix_);
  cpu::Buffer<double> diagonal = diagonal_of(matrix_, threads);
  largest_eigenvalue_ = gershgorin_bound(matrix_, diagonal.data(), threads);
  // For the sparse, diagonally dominant stencil of a first level, the bound is near the truth.
  const bool is_sharp = depth_ == 0 && largest_eigenvalue_ <= 2.001;
  if (!is_sharp && !config_.cautious) {
    const double ritz_value = std::max(1.0, largest_ritz_value(matrix_, diagonal.data(), threads));
    largest_eigenvalue_ = std::min(largest_eigenvalue_, ritz_margin * ritz_value);
  }
  cpu::for_each_share(matrix_.rows, threads, [&](Range rows) {
    for (Index i = rows.first; i < rows.end; ++i) {
      diagonal[i] = diagonal[i] > 0 ? 1 / diagonal[i] : 0;
    }
  });
  inverse_diagonal_ = std::move(diagonal);
}

std::optional<Transfers> Coarsening::descend() {
  const int threads = config_.threads_for(matrix_);
  const LevelTuning& tuning =
      level_tunings[std::min<std::size_t>(depth_, level_tunings.size() - 1)];
  const int width = near_null_space_.width;
  const HostCsr couplings =
      near_null_space_.is_ones() ? matrix_ : amalgamate(matrix_, node_size_, threads);
  if (std::ssize(analysis_.aggregates) == depth_) {
    analysis_.aggregates.push_back(aggregate(couplings, tuning.strength_threshold, threads));
  }
  const Aggregates& aggregates = analysis_.aggregates[depth_];
  if (aggregates.count == 0 || static_cast<double>(aggregates.count * width) >
                                   slowest_coarsening * static_cast<double>(matrix_.rows)) {
    return std::nullopt;
  }

  const TentativeProlongation tentative =
      factorize(near_null_space_, aggregates, node_size_, threads);
  Transfers transfers;
  transfers.prolongation = smooth_prolongation(
      {matrix_, inverse_diagonal_.data(), prolongation_weight / largest_eigenvalue_,
       tuning.truncation, node_size_, couplings, aggregates, near_null_space_, tentative},
      threads);
  transfers.restriction = transpose(transfers.prolongation, threads);
  matrix_ = galerkin_product(transfers);
  near_null_space_ = tentative.coarse;
  node_size_ = width;
  ++depth_;
  measure_level();
  return transfers;
}

/// The Galerkin product P'AP is formed a row at a time, as (P'A)P, so that no product of two is
/// ever stored.
HostCsr Coarsening::galerkin_product(const Transfers& transfers) {
  const HostCsr& restriction = transfers.restriction;
  const HostCsr& prolongation = transfers.prolongation;
  const Index size = restriction.rows;
  std::atomic<Index> left_out = 0;
  HostCsr product =
      write_rows(size, size, 1, config_.threads_for(matrix_), [&](Range rows, RowWriter& writer) {
        Accumulator fine(matrix_.rows);
        Accumulator coarse(size);
        std::vector<Accumulator::Term> terms;
        for (Index row = rows.first; row < rows.end; ++row) {
          // The diagonal entry, had nothing cancelled.
          double magnitude = 0;
          terms.clear();
          const Range members = restriction.row(row);
          for (Index k = members.first; k < members.end; ++k) {
            const Index i = restriction.indices[k];
            const double weight = restriction.values[k];
            terms.push_back({matrix_.row(i), weight});
            magnitude += inverse_diagonal_[i] > 0 ? weight * weight / inverse_diagonal_[i] : 0;
          }
          fine.add(matrix_, terms);
          terms.clear();
          fine.drain([&](Index j, double sum) { terms.push_back({prolongation.row(j), sum}); });
          coarse.add(prolongation, terms);
          const bool is_positive = coarse[row] > config_.least_pivot * magnitude;
          coarse.drain([&](Index column, double sum) {
            if (is_positive) {
              writer.add(column, sum);
            }
          });
          writer.end_row();
          if (!is_positive && magnitude > 0) {
            ++left_out;
          }
        }
      });
  repairs_ += left_out;
  return product;
}

}  // namespace thalweg::detail
