// The factorised sparse approximate inverse (Kolotilina and Yeremin, 1993).
//
// Row i of G minimises g'Ag with g(i) = 1 over its pattern. The pattern grows in rounds, by the
// places where the gradient of that form is steepest (Janna and Ferronato, 2011).
#include <algorithm>
#include <atomic>

#include "precond/amg/accumulator.hpp"
#include "precond/bordered_cholesky.hpp"
#include "precond/inverse_factor.hpp"

namespace thalweg::detail {
namespace {

constexpr int fsai_rounds = 5;
/// A round that takes a smaller share off g'Ag is the last.
constexpr double least_gain = 0.03;
/// A place with a gentler slope would take less than the square of this off it.
constexpr double least_candidate = 1e-3;
/// A row this long would cost its length in every row whose pattern it joins.
constexpr Index longest_scanned_row = 512;

class FsaiRow {
public:
  FsaiRow(const HostCsr& matrix, const double* scale, double least_pivot)
      : matrix_(matrix),
        scale_(scale),
        least_pivot_(least_pivot),
        per_round_(std::clamp<Index>(matrix.entries() / matrix.rows / 7, 2, 8)),
        places_(cpu::Buffer<std::int32_t>::zeroed(matrix.rows)),
        gradient_(matrix.rows) {}

  void start(Index row) {
    for (const Member& member : members_) {
      places_[member.column] = 0;
    }
    members_.clear();
    eliminated_.clear();
    factor_.clear();
    row_ = row;
    energy_ = 1;
    repaired_ = false;
  }

  void grow() {
    for (int round = 0; round < fsai_rounds; ++round) {
      const double before = energy_;
      find_candidates();
      for (const auto& [weight, column] : candidates_) {
        add(column);
      }
      solve();
      if (energy_ > (1 - least_gain) * before) {
        return;
      }
    }
  }

  void follow(const HostCsr& earlier) {
    const Range row = earlier.row(row_);
    std::for_each(earlier.indices + row.first, earlier.indices + row.end - 1,
                  [this](Index column) { add(column); });
    solve();
  }

  /// The diagonal entry comes last.
  void write(RowWriter& writer) const {
    const double length = 1 / std::sqrt(energy_);
    for (std::size_t k = 0; k < members_.size(); ++k) {
      writer.add(members_[k].column, -solved_[k] * length * scale_[members_[k].column]);
    }
    writer.add(row_, length * scale_[row_]);
    writer.end_row();
  }

  bool repaired() const { return repaired_; }

private:
  struct Member {
    Index column;
    /// Its entries left of the current row's diagonal.
    Range entries;
  };

  Index search(Index row, Index column) const {
    const Range all = matrix_.row(row);
    return std::lower_bound(matrix_.indices + all.first, matrix_.indices + all.end, column) -
           matrix_.indices;
  }

  double entry(Index row, Index column) const {
    const Index k = search(row, column);
    return k < matrix_.row(row).end && matrix_.indices[k] == column ? matrix_.values[k] : 0;
  }

  void find_candidates() {
    terms_.assign(1, {{matrix_.row(row_).first, search(row_, row_)}, scale_[row_]});
    for (std::size_t k = 0; k < members_.size(); ++k) {
      if (members_[k].entries.size() <= longest_scanned_row) {
        terms_.push_back({members_[k].entries, -solved_[k] * scale_[members_[k].column]});
      }
    }
    gradient_.add(matrix_, terms_);
    // The steepest so far, in descending order.
    candidates_.clear();
    double threshold = least_candidate * std::sqrt(energy_);
    gradient_.drain([&](Index column, double slope) {
      const double weight = std::abs(slope) * scale_[column];
      if (weight > threshold && places_[column] == 0) {
        const auto place = std::ranges::find_if(
            candidates_, [&](const auto& other) { return other.first < weight; });
        candidates_.emplace(place, weight, column);
        if (std::ssize(candidates_) >= per_round_) {
          candidates_.resize(per_round_);
          threshold = candidates_.back().first;
        }
      }
    });
  }

  /// Leaves the column out if the matrix would not be positive definite with it.
  void add(Index column) {
    const Range entries{matrix_.row(column).first, search(column, row_)};
    const Index size = factor_.size();
    // Place 0 takes the entries outside the pattern.
    gathered_.assign(size + 1, 0);
    if (entries.size() <= longest_scanned_row) {
      for (Index k = entries.first; k < entries.end; ++k) {
        gathered_[places_[matrix_.indices[k]]] = matrix_.values[k];
      }
    } else {
      for (Index k = 0; k < size; ++k) {
        gathered_[k + 1] = entry(column, members_[k].column);
      }
    }
    double* const couplings = factor_.next_row();
    for (Index k = 0; k < size; ++k) {
      couplings[k] = scale_[column] * gathered_[k + 1] * scale_[members_[k].column];
    }
    const double pivot = factor_.eliminate();
    const bool is_coupled =
        entries.end < matrix_.row(column).end && matrix_.indices[entries.end] == row_;
    const double to_row =
        is_coupled ? scale_[column] * matrix_.values[entries.end] * scale_[row_] : 0;
    const double item = (to_row - BorderedCholesky::dot(couplings, eliminated_.data(), size)) /
                        std::sqrt(std::max(pivot, least_pivot_));
    const bool is_positive = pivot > least_pivot_ && energy_ - item * item > least_pivot_;
    if (!is_positive) {
      repaired_ = true;
      return;
    }
    factor_.accept(pivot);
    eliminated_.push_back(item);
    energy_ -= item * item;
    members_.push_back({column, entries});
    places_[column] = static_cast<std::int32_t>(size + 1);
  }

  void solve() {
    solved_ = eliminated_;
    factor_.back_substitute(solved_.data());
  }

  const HostCsr& matrix_;
  /// All else is for the matrix scaled by this on both sides, to a unit diagonal.
  const double* scale_;
  double least_pivot_;
  /// In proportion to the length of a typical row.
  Index per_round_;

  Index row_ = 0;
  std::vector<Member> members_;
  /// For each column, 1 + its place among the members, or 0.
  cpu::Buffer<std::int32_t> places_;
  BorderedCholesky factor_;
  /// With L the members' factor and a their couplings to the row: inverse(L) a, and inverse(LL') a.
  std::vector<double> eliminated_;
  std::vector<double> solved_;
  /// g'Ag.
  double energy_ = 1;
  bool repaired_ = false;

  Accumulator gradient_;
  std::vector<Accumulator::Term> terms_;
  std::vector<std::pair<double, Index>> candidates_;
  std::vector<double> gathered_;
};

/// Returns the factor of a matrix with sorted rows and a positive diagonal. It takes the pattern of
/// `earlier`, if that is given.
InverseFactor approximate_inverse(const HostCsr& matrix, const HostCsr* earlier,
                                  const PreconditionerConfig& config) {
  const int threads = config.threads_for(matrix);
  const cpu::Buffer<double> scale = unit_diagonal_scale(matrix, threads);
  std::atomic<Index> repairs = 0;
  HostCsr factor =
      write_rows(matrix.rows, matrix.rows, 1, threads, [&](Range rows, RowWriter& writer) {
        FsaiRow row(matrix, scale.data(), config.least_pivot);
        for (Index i = rows.first; i < rows.end; ++i) {
          row.start(i);
          if (earlier != nullptr) {
            row.follow(*earlier);
          } else {
            row.grow();
          }
          row.write(writer);
          if (row.repaired()) {
            ++repairs;
          }
        }
      });
  return {std::move(factor), repairs};
}

class Fsai final : public FactoredPreconditioner {
public:
  /// The pattern is grown adaptively, which yields the first matrix's values along the way.
  void analyse(SetupContext& context) override {
    first_ = approximate_inverse(context.entries, nullptr, context.config);
  }

  void set_up(SetupContext& context) override {
    load(context.reuses_analysis
             ? approximate_inverse(context.entries, &first_.rows, context.config)
             : first_,
         context, 0);
  }

private:
  InverseFactor first_;
};

}  // namespace

template <>
std::unique_ptr<AbstractPreconditioner> make_preconditioner<Preconditioner::fsai>() {
  return std::make_unique<Fsai>();
}

}  // namespace thalweg::detail
