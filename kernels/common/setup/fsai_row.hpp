// A row of the factorised sparse approximate inverse (Kolotilina and Yeremin, 1993).
//
// Row i of G minimises g'Ag with g(i) = 1 over its pattern. The pattern grows in rounds, by the
// places where the gradient of that form is steepest (Janna and Ferronato, 2011).
#pragma once

#include <algorithm>

#include "common/setup/bordered_cholesky.hpp"
#include "common/setup/matrix_passes.hpp"

namespace thalweg::detail {

/// Writes G for a matrix with sorted rows and a positive diagonal.
struct WriteFsaiRows {
  static constexpr int rounds = 5;
  /// A round that takes a smaller share off g'Ag is the last.
  static constexpr double least_gain = 0.03;
  /// A place with a gentler slope would take less than the square of this off it.
  static constexpr double least_candidate = 1e-3;
  /// A row this long would cost its length in every row whose pattern it joins.
  static constexpr Index longest_scanned_row = 512;

  CsrView matrix;
  /// So many of its first rows belong to other ranks. G lacks them, and numbers them last among its
  /// columns.
  Index overlap;
  /// The work is done on the matrix scaled by this on both sides, to a unit diagonal.
  const double* scale;
  double least_pivot;
  /// The most places that a round adds.
  Index per_round;
  /// If this has rows, it is an earlier G whose pattern is kept.
  CsrView earlier;
  /// Gets a 1 for each row that has had to leave a place out, and otherwise a 0.
  std::uint8_t* is_repaired;

  THALWEG_HOST_DEVICE Index most_members() const { return rounds * per_round; }

  /// These convert a column of the matrix to one of G, and back.
  THALWEG_HOST_DEVICE Index in_factor(Index column) const {
    return column - overlap + (column < overlap ? matrix.rows : 0);
  }
  THALWEG_HOST_DEVICE Index in_matrix(Index column) const {
    return column + overlap - (column + overlap < matrix.rows ? 0 : matrix.rows);
  }

  /// Returns the doubles of scratch memory that a row needs.
  Index scratch() const {
    const Index most = most_members();
    return BorderedCholesky::items_for(most) + 5 * most + 2 * per_round;
  }

  template <class Worker>
  THALWEG_HOST_DEVICE void operator()(Index i, Worker& worker) const;
};

template <class Worker>
class FsaiRow {
public:
  THALWEG_HOST_DEVICE FsaiRow(const WriteFsaiRows& job, Index row, Worker& worker)
      : job_(job),
        matrix_(job.matrix),
        scale_(job.scale),
        worker_(worker),
        row_(row),
        most_(job.most_members()),
        eliminated_(worker.scratch),
        solved_(eliminated_ + most_),
        members_(reinterpret_cast<Member*>(solved_ + most_)),
        candidates_(reinterpret_cast<Candidate*>(members_ + most_)),
        factor_(reinterpret_cast<double*>(candidates_ + job.per_round)) {}

  THALWEG_HOST_DEVICE void grow() {
    for (int round = 0; round < job_.rounds; ++round) {
      const double before = energy_;
      const Index count = find_candidates();
      for (Index k = 0; k < count; ++k) {
        add(candidates_[k].column);
      }
      solve();
      if (energy_ > (1 - job_.least_gain) * before) {
        return;
      }
    }
  }

  THALWEG_HOST_DEVICE void follow(const CsrView& earlier) {
    const Range row = earlier.row(job_.in_factor(row_));
    for (Index k = row.first; k < row.end; ++k) {
      if (const Index column = job_.in_matrix(earlier.indices[k]); column != row_) {
        add(column);
      }
    }
    solve();
  }

  THALWEG_HOST_DEVICE void finish() {
    const double length = 1 / std::sqrt(energy_);
    for (Index k = 0; k < factor_.size(); ++k) {
      const Index column = members_[k].column;
      worker_.write(job_.in_factor(column), -solved_[k] * length * scale_[column]);
    }
    worker_.write(job_.in_factor(row_), length * scale_[row_]);
    worker_.marks.clear();
    job_.is_repaired[job_.in_factor(row_)] = is_repaired_ ? 1 : 0;
  }

private:
  struct [[gnu::may_alias]] Member {
    Index column;
    /// These are the positions of its entries left of the current row's diagonal.
    Index first;
    Index end;
  };

  struct [[gnu::may_alias]] Candidate {
    double weight;
    Index column;
  };

  /// Puts the steepest places in `candidates_`, in descending order, and returns their number.
  THALWEG_HOST_DEVICE Index find_candidates() {
    auto& gradient = worker_.sums;
    gradient.add(matrix_, {matrix_.row(row_).first, matrix_.search(row_, row_)}, scale_[row_]);
    for (Index k = 0; k < factor_.size(); ++k) {
      const Member& member = members_[k];
      if (member.end - member.first <= job_.longest_scanned_row) {
        gradient.add(matrix_, {member.first, member.end}, -solved_[k] * scale_[member.column]);
      }
    }
    Index count = 0;
    double threshold = job_.least_candidate * std::sqrt(energy_);
    gradient.drain([&](Index column, double slope) {
      const double weight = std::fabs(slope) * scale_[column];
      if (!(weight > threshold) || worker_.marks[column] != 0) {
        return;
      }
      count = std::min(count + 1, job_.per_round);
      Index place = count - 1;
      for (; place > 0 && candidates_[place - 1].weight < weight; --place) {
        candidates_[place] = candidates_[place - 1];
      }
      candidates_[place] = {weight, column};
      threshold = count == job_.per_round ? candidates_[count - 1].weight : threshold;
    });
    return count;
  }

  /// Sets the entries that couple a row to the members. `couplings` has a spare item before its
  /// first, which takes the entries outside the pattern.
  THALWEG_HOST_DEVICE void gather(const Member& from, double* couplings) const {
    const Index size = factor_.size();
    const bool is_scanned = from.end - from.first <= job_.longest_scanned_row;
    for (Index k = 0; k < size; ++k) {
      const Index position = is_scanned ? -1 : matrix_.find(from.column, members_[k].column);
      couplings[k] = position >= 0 ? matrix_.values[position] : 0;
    }
    for (Index k = from.first; k < from.end && is_scanned; ++k) {
      couplings[worker_.marks[matrix_.indices[k]] - 1] = matrix_.values[k];
    }
  }

  /// Leaves the column out if the matrix would not be positive definite with it.
  THALWEG_HOST_DEVICE void add(Index column) {
    const Member joining{column, matrix_.row(column).first, matrix_.search(column, row_)};
    const Index size = factor_.size();
    // The solution is stale until the next solve(), so its memory is free.
    double* const gathered = solved_ + 1;
    gather(joining, gathered);
    double* const couplings = factor_.next_row();
    for (Index k = 0; k < size; ++k) {
      couplings[k] = scale_[column] * gathered[k] * scale_[members_[k].column];
    }
    const double pivot = factor_.eliminate();
    const bool is_coupled =
        joining.end < matrix_.row(column).end && matrix_.indices[joining.end] == row_;
    const double to_row =
        is_coupled ? scale_[column] * matrix_.values[joining.end] * scale_[row_] : 0;
    const double item = (to_row - BorderedCholesky::dot(couplings, eliminated_, size)) /
                        std::sqrt(std::max(pivot, job_.least_pivot));
    const bool is_positive = pivot > job_.least_pivot && energy_ - item * item > job_.least_pivot;
    if (!is_positive) {
      is_repaired_ = true;
      return;
    }
    factor_.accept(pivot);
    eliminated_[size] = item;
    energy_ -= item * item;
    members_[size] = joining;
    worker_.marks.set(column, static_cast<std::int32_t>(size + 1));
  }

  THALWEG_HOST_DEVICE void solve() {
    for (Index k = 0; k < factor_.size(); ++k) {
      solved_[k] = eliminated_[k];
    }
    factor_.back_substitute(solved_);
  }

  const WriteFsaiRows& job_;
  const CsrView& matrix_;
  const double* scale_;
  /// Its marks hold, for each member's column, 1 + the member's place.
  Worker& worker_;
  Index row_;
  Index most_;
  /// With L the members' factor and a their couplings to the row, these are inverse(L) a and
  /// inverse(LL') a.
  double* eliminated_;
  double* solved_;
  Member* members_;
  Candidate* candidates_;
  BorderedCholesky factor_;
  /// This is g'Ag.
  double energy_ = 1;
  bool is_repaired_ = false;
};

template <class Worker>
THALWEG_HOST_DEVICE void WriteFsaiRows::operator()(Index i, Worker& worker) const {
  FsaiRow<Worker> row(*this, overlap + i, worker);
  if (earlier.rows > 0) {
    row.follow(earlier);
  } else {
    row.grow();
  }
  row.finish();
}

}  // namespace thalweg::detail
