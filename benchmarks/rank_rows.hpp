// A rank's share of a problem, for Thalweg on all ranks.
#pragma once

#include <mpi.h>

#include <algorithm>
#include <thalweg/mpi.hpp>

#include "contest.hpp"

namespace race {

/// Each rank takes an even share of the rows, as PETSc's do. The problem must outlive it.
class RankRows {
public:
  explicit RankRows(const Problem& problem) : problem_(problem) {
    thalweg::RowShare share{0, rank_count()};
    MPI_Comm_rank(MPI_COMM_WORLD, &share.part);
    first_ = share.first(problem.rows);
    x.resize(share.end(problem.rows) - first_);
    for (Index i = first_; i <= first_ + std::ssize(x); ++i) {
      offsets_.push_back(problem.offsets[i] - problem.offsets[first_]);
    }
  }

  Index first() const { return first_; }

  thalweg::Matrix<double> matrix() const {
    const int skipped = problem_.offsets[first_];
    return thalweg::Csr<double>{std::ssize(x), problem_.rows, offsets_,
                                std::span(problem_.columns).subspan(skipped, offsets_.back()),
                                std::span(problem_.values).subspan(skipped, offsets_.back())};
  }

  std::span<const double> b() const { return std::span(problem_.b).subspan(first_, x.size()); }

  /// Returns the x of all ranks.
  std::vector<double> answer() const {
    std::vector<double> whole(problem_.rows);
    std::ranges::copy(x, whole.begin() + first_);
    MPI_Allreduce(MPI_IN_PLACE, whole.data(), static_cast<int>(whole.size()), MPI_DOUBLE, MPI_SUM,
                  MPI_COMM_WORLD);
    return whole;
  }

  std::vector<double> x;

private:
  const Problem& problem_;
  Index first_ = 0;
  std::vector<int> offsets_;
};

}  // namespace race
