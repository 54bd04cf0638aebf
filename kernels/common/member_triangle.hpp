// One triangle of a dense symmetric member in each SIMD lane, packed by the rows of the lower one.
// With a member in each lane, whole matrices and their factors would not fit in the first-level
// cache.
#pragma once

#include <algorithm>

#include "common/member_job.hpp"
#include "common/team.hpp"
#include "matrix/symmetry.hpp"

namespace thalweg::detail {

/// It is for a team of one thread. The functions do what those of MemberMatrix do.
template <class Team, class T>
class MemberTriangle {
  using Scalar = typename Team::Scalar;
  using Arithmetic = TeamArithmetic<Team, T>;
  static constexpr int lanes = Team::lanes;

public:
  /// `line` is room for one vector.
  THALWEG_HOST_DEVICE MemberTriangle(const MemberShape& shape, T* values, T* line)
      : shape_(shape), values_(values), line_(line) {}

  THALWEG_HOST_DEVICE static Index position(Index i, Index j) {
    return i >= j ? i * (i + 1) / 2 + j : j * (j + 1) / 2 + i;
  }

  /// Keeps whichever of two mirror entries comes first, and compares the other with it.
  template <class Between>
  void load(const T* const* given, const Between& between) {
    std::copy_n(given, lanes, given_);
    const int size = shape_.rows;
    Scalar gaps{};
    for (int i = 0; i < size; ++i) {
      const Index first = i * shape_.source_pitch;
      if (shape_.stored == Triangle::lower) {
        Arithmetic::load_vector(given, first, i + 1, row(i));
      } else {
        Arithmetic::load_vector(given, first, size, line_);
        if (shape_.stored == Triangle::full) {
          gaps +=
              Team::sum(i, [left = line_, kept = row(i)](int j) {
                return Both<Scalar>{magnitude(Team::scalar(left, j) - Team::scalar(kept, j)), {}};
              }).first;
        }
        T* target = row(i) + Index{i} * lanes;
        for (int j = i; j < size; target += Index{++j} * lanes) {
          Team::scalar(target, 0) = Team::scalar(line_, j);
        }
      }
      between();
    }
    gaps_ = gaps;
  }

  Both<Scalar> sums() const {
    const auto terms = [](Scalar entry) { return Both<Scalar>{magnitude(entry), entry}; };
    const Both<Scalar> all = Team::sum(static_cast<int>(position(shape_.rows, 0)),
                                       [&](int k) { return terms(Team::scalar(values_, k)); });
    const Both<Scalar> diagonal =
        Team::sum(shape_.rows, [&](int i) { return terms(Team::scalar(row(i), i)); });
    // The gaps bring in whatever is not finite in the other triangle.
    return {all.first + (all.first - diagonal.first) + gaps_,
            all.second + (all.second - diagonal.second)};
  }

  Scalar asymmetry() const { return gaps_; }

  bool is_symmetric(int lane) const {
    const auto value = [&](Index i, Index j) { return given_[lane][i * shape_.source_pitch + j]; };
    bool is_apart = false;
    for (int i = 0; i < shape_.rows; ++i) {
      for (int j = 0; j < i; ++j) {
        is_apart |= are_too_far_apart(value(i, j), value(j, i), value(i, i), value(j, j),
                                      symmetry_tolerance<T>);
      }
    }
    return !is_apart;
  }

  template <bool Absolute>
  void multiply(const T* x, T* y) const {
    int top = 0;
    for (; top + Team::tile <= shape_.rows; top += Team::tile) {
      multiply_rows<Team::tile, Absolute>(top, x, y);
    }
    for (; top < shape_.rows; ++top) {
      multiply_rows<1, Absolute>(top, x, y);
    }
  }

private:
  T* row(int i) const { return values_ + position(i, 0) * lanes; }

  /// Sets these rows of y, and adds the mirror images of their entries to those above. Each item
  /// has its terms in the same order, whatever the number of rows.
  template <int Rows, bool Absolute>
  void multiply_rows(int top, const T* x, T* y) const {
    const T* rows[Rows];
    Scalar own[Rows];
    Scalar sums[Rows] = {};
    for (int r = 0; r < Rows; ++r) {
      rows[r] = row(top + r);
      own[r] = Team::scalar(x, top + r);
    }
    const auto entry = [&](int r, int j) {
      return Absolute ? magnitude(Team::scalar(rows[r], j)) : Team::scalar(rows[r], j);
    };
    for (int j = 0; j < top; ++j) {
      const Scalar item = Team::scalar(x, j);
      Scalar above = Team::scalar(y, j);
      for (int r = 0; r < Rows; ++r) {
        const Scalar value = entry(r, j);
        sums[r] = Team::multiply_add(value, item, sums[r]);
        above = Team::multiply_add(value, own[r], above);
      }
      Team::scalar(y, j) = above;
    }
    for (int r = 0; r < Rows; ++r) {
      for (int c = 0; c < Rows; ++c) {
        sums[r] =
            Team::multiply_add(c <= r ? entry(r, top + c) : entry(c, top + r), own[c], sums[r]);
      }
      Team::scalar(y, top + r) = sums[r];
    }
  }

  const MemberShape& shape_;
  T* values_;
  T* line_;
  const T* given_[lanes]{};
  Scalar gaps_{};
};

}  // namespace thalweg::detail
