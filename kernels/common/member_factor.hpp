// The lower triangular factor L of one member of a batch, or of one in each SIMD lane, for which
// L L' is A or, for least squares, A'A.
#pragma once

#include "common/member_matrix.hpp"

namespace thalweg::detail {

/// The team's Items must be Scalars. L is packed by rows, with the reciprocals of its diagonal. A
/// pivot that is not positive leaves its lane not finite.
template <class Team, class T>
class MemberFactor {
  using Scalar = typename Team::Scalar;
  using Arithmetic = TeamArithmetic<Team, T>;
  static constexpr int lanes = Team::lanes;
  /// Cholesky takes this many columns at a time.
  static constexpr int panel = 4;

public:
  THALWEG_HOST_DEVICE MemberFactor(const MemberShape& shape, const MemberLayout& layout, T* memory)
      : shape_(shape),
        size_(shape.columns),
        triangle_(memory + layout.factor * lanes),
        basis_(memory + layout.basis * lanes),
        to_entries_(shape.keeps_triangle ? -layout.factor * lanes : 0) {}

  /// Runs left-looking Cholesky, and calls between() now and then.
  template <class Between>
  THALWEG_HOST_DEVICE void factorize(const MemberMatrix<Team, T>& matrix, const Between& between) {
    if (!shape_.dense) {
      Arithmetic::clear(triangle_, size_ * (size_ + 1) / 2);
    }
    Team::each(shape_.keeps_triangle ? 0 : size_, [&](int i) {
      T* const target = row(i);
      matrix.for_each_in_row(i, i + 1, [&](Index j, Index position) {
        Team::scalar(target, j) = matrix.at(position);
      });
    });
    int first = 0;
    for (; first + panel <= size_; first += panel) {
      eliminate<panel>(first, between);
    }
    for (; first < size_; ++first) {
      eliminate<1>(first, between);
    }
  }

  /// Runs modified Gram-Schmidt, which gives A = Q L'. That is as stable for least squares as
  /// Householder's QR, since project() treats b as one more column (Bjorck, 1967).
  template <class Between>
  THALWEG_HOST_DEVICE void orthogonalize(const MemberMatrix<Team, T>& matrix,
                                         const Between& between) {
    if (!shape_.dense) {
      Arithmetic::clear(basis_, size_ * shape_.rows);
    }
    Team::each(shape_.rows, [&](int i) {
      matrix.for_each_in_row(i, size_, [&](Index j, Index position) {
        Team::scalar(column(j), i) = matrix.at(position);
      });
    });
    for (int j = 0; j < size_; ++j) {
      T* const own = column(j);
      T* const coefficients = row(j);
      project(own, j, coefficients);
      const Scalar inverse = 1 / Team::root(dot(own, own));
      Team::each(shape_.rows, [=](int i) { Team::scalar(own, i) *= inverse; });
      Team::each(1, [=](int /*leader*/) { Team::scalar(coefficients, j) = inverse; });
      between();
    }
  }

  /// Takes the first `count` columns of Q out of a vector, one after another, and notes how much of
  /// each it had.
  THALWEG_HOST_DEVICE void project(T* vector, int count, T* coefficients) const {
    for (int k = 0; k < count; ++k) {
      const T* const direction = column(k);
      const Scalar along = dot(direction, vector);
      Team::each(shape_.rows, [&](int i) {
        Team::scalar(vector, i) =
            Team::multiply_add(-along, Team::scalar(direction, i), Scalar{Team::scalar(vector, i)});
      });
      Team::each(1, [=](int /*leader*/) { Team::scalar(coefficients, k) = along; });
    }
  }

  /// Sets y = L^-1 x, and overwrites x. Item j of x is first replaced by adjust(j, what is left of
  /// it).
  template <class Adjust>
  THALWEG_HOST_DEVICE void solve_lower(T* x, T* y, const Adjust& adjust) const {
    for (int j = 0; j < size_; ++j) {
      const Scalar item = adjust(j, Scalar{Team::scalar(x, j)}) * Team::scalar(row(j), j);
      Team::each(1, [=](int /*leader*/) { Team::scalar(y, j) = item; });
      Team::each(size_ - j - 1, [&](int below) {
        const int i = j + 1 + below;
        Team::scalar(x, i) =
            Team::multiply_add(-item, Scalar{Team::scalar(row(i), j)}, Scalar{Team::scalar(x, i)});
      });
    }
  }

  /// Sets y = L^-T x, and overwrites x.
  THALWEG_HOST_DEVICE void solve_upper(T* x, T* y) const {
    for (int j = size_ - 1; j >= 0; --j) {
      const T* const entries = row(j);
      const Scalar item = Team::scalar(x, j) * Team::scalar(entries, j);
      Team::each(1, [=](int /*leader*/) { Team::scalar(y, j) = item; });
      Team::each(j, [&](int i) {
        Team::scalar(x, i) =
            Team::multiply_add(-item, Team::scalar(entries, i), Scalar{Team::scalar(x, i)});
      });
    }
  }

private:
  THALWEG_HOST_DEVICE T* row(Index i) const { return triangle_ + i * (i + 1) / 2 * lanes; }
  THALWEG_HOST_DEVICE T* column(Index j) const { return basis_ + j * shape_.rows * lanes; }

  THALWEG_HOST_DEVICE Scalar dot(const T* x, const T* y) const {
    return Team::sum(
               shape_.rows,
               [=](int i) { return Both<Scalar>{Team::scalar(x, i) * Team::scalar(y, i), {}}; })
        .first;
  }

  /// Finishes `Columns` columns from the `first` on: their corner on the diagonal, and then the
  /// rows below it.
  template <int Columns, class Between>
  THALWEG_HOST_DEVICE void eliminate(int first, const Between& between) {
    Team::each(1, [&](int /*leader*/) { finish_rows<Columns, Columns, true>(first, first); });
    const int below = first + Columns;
    const int tiles = (size_ - below) / Team::tile;
    Team::each(tiles, [&](int k) {
      finish_rows<Team::tile, Columns, false>(below + k * Team::tile, first);
      between();
    });
    const int rest = below + tiles * Team::tile;
    Team::each(size_ - rest, [&](int k) { finish_rows<1, Columns, false>(rest + k, first); });
  }

  /// Computes a tile of L in registers. Each entry has its terms in the same order, whatever the
  /// size of the tile.
  template <int Rows, int Columns, bool IsCorner>
  THALWEG_HOST_DEVICE void finish_rows(int top, int first) const {
    Scalar sums[Rows][Columns];
    const auto for_each_place = [](const auto& visit) {
      THALWEG_UNROLLED
      for (int c = 0; c < Columns; ++c) {
        THALWEG_UNROLLED
        for (int r = IsCorner ? c : 0; r < Rows; ++r) {
          visit(r, c);
        }
      }
    };
    T* own[Rows];
    const T* pivots[Columns];
    for_each_place([&](int r, int c) {
      own[r] = row(top + r);
      pivots[c] = row(first + c);
      sums[r][c] = Team::scalar(own[r] + to_entries_, first + c);
    });
    for (int k = 0; k < first; ++k) {
      for_each_place([&](int r, int c) {
        sums[r][c] = Team::multiply_add(-Scalar{Team::scalar(own[r], k)},
                                        Team::scalar(pivots[c], k), sums[r][c]);
      });
    }
    const auto pivot = [&](int c, int k) -> Scalar {
      if constexpr (IsCorner) {
        return sums[c][k];
      } else {
        return Team::scalar(pivots[c], first + k);
      }
    };
    for_each_place([&](int r, int c) {
      THALWEG_UNROLLED
      for (int k = 0; k < c; ++k) {
        sums[r][c] = Team::multiply_add(-sums[r][k], pivot(c, k), sums[r][c]);
      }
      sums[r][c] = IsCorner && r == c ? 1 / Team::root(sums[r][c]) : sums[r][c] * pivot(c, c);
    });
    for_each_place([&](int r, int c) { Team::scalar(own[r], first + c) = sums[r][c]; });
  }

  const MemberShape& shape_;
  int size_;
  T* triangle_;
  T* basis_;
  /// The distance from L to the lower triangle of A, which is 0 if that must be copied into L.
  Index to_entries_;
};

}  // namespace thalweg::detail
