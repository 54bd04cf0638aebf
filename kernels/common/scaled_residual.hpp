// The measures of a residual r = b - A x that do not depend on the units of the rows. D is the
// diagonal of A. docs/methods.md gives the tests that are made of them.
#pragma once

#include <cmath>
#include <limits>

#include "common/vector_passes.hpp"

namespace thalweg::detail {

/// Whether a row's residual is no more than the rounding of its item of b. Such a row is solved.
/// Its residual is noise, which in a penalty row can outweigh all the other rows together.
template <class T>
THALWEG_HOST_DEVICE bool is_solved_row(double r, double b) {
  return std::fabs(r) <= 4 * double{std::numeric_limits<T>::epsilon()} * std::fabs(b);
}

/// A vector that may be missing. Another of its length is then read in its place, since a
/// vectorised loop would make masked loads from a null pointer, which are very slow.
template <class T>
class OptionalItems {
public:
  OptionalItems(const T* items, const T* stand_in)
      : items_(items != nullptr ? items : stand_in), is_given_(items != nullptr ? 1 : 0) {}

  THALWEG_HOST_DEVICE double item_or(Index i, double otherwise) const {
    const double item = items_[i];
    return is_given_ > 0 ? item : otherwise;
  }

private:
  const T* items_;
  /// GCC would not vectorise a choice by a bool.
  double is_given_;
};

/// The terms of one row: b = d x + couplings + r.
template <class T>
struct RowTerms {
  double r;
  double b;
  double diagonal_term;

  THALWEG_HOST_DEVICE double own() const { return std::fabs(b) + std::fabs(diagonal_term); }
  THALWEG_HOST_DEVICE double couplings() const { return std::fabs(b - diagonal_term - r); }

  /// A lower bound on the row's item of |A| |x| + |b|, which needs no product with A.
  THALWEG_HOST_DEVICE double magnitude() const { return own() + couplings(); }

  /// Whether the row only fixes its own unknown, as a penalty row does, and has nearly done so.
  THALWEG_HOST_DEVICE bool is_pinned() const {
    constexpr double weak_share = 1e-3;
    const double weak = weak_share * std::fabs(b);
    return (couplings() <= weak + 4 * double{std::numeric_limits<T>::epsilon()} * own()) &
           ((std::fabs(r) <= weak) | (b == 0));
  }
};

/// The vectors that the two passes below read. Without `magnitudes`, RowTerms estimates them.
/// Every term is multiplied by `factor`, which keeps its square in range.
template <class T>
struct ResidualRows {
  const T* r;
  const T* b;
  const T* x;
  const T* d;
  OptionalItems<T> magnitudes;
  double factor;

  THALWEG_HOST_DEVICE RowTerms<T> terms(Index i) const { return {r[i], b[i], double{d[i]} * x[i]}; }
  THALWEG_HOST_DEVICE double unsolved(Index i) const {
    return is_solved_row<T>(r[i], b[i]) ? 0.0 : r[i];
  }
  THALWEG_HOST_DEVICE double magnitude(Index i) const {
    return magnitudes.item_or(i, terms(i).magnitude());
  }
};

THALWEG_HOST_DEVICE inline double squared(double value) { return value * value; }

/// Returns the terms of the squared norms of D^-1 r, D^-1 b and D^-1 (|A| |x| + |b|). These have
/// the units of x. The fourth sum is the squared norm of D^-1/2 b, multiplied by `root_factor`.
template <class T>
struct MeasureJacobiResidual {
  ResidualRows<T> rows;
  double root_factor;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    const double d = rows.d[i];
    return {squared(rows.unsolved(i) / d * rows.factor), squared(rows.b[i] / d * rows.factor),
            squared(rows.magnitude(i) / d * rows.factor),
            squared(rows.b[i] / std::sqrt(d) * root_factor)};
  }
};

/// Returns the terms of the squared norms of D^-1/2 r and D^-1/2 (|A| |x| + |b|), first over all
/// rows and then over those that are not pinned. No scaling of A's rows and columns changes these.
template <class T>
struct MeasureEquilibratedResidual {
  ResidualRows<T> rows;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    const double root = std::sqrt(double{rows.d[i]});
    const double residual = squared(rows.unsolved(i) / root * rows.factor);
    const double magnitude = squared(rows.magnitude(i) / root * rows.factor);
    const bool is_coupled = !rows.terms(i).is_pinned();
    return {residual, magnitude, is_coupled ? residual : 0.0, is_coupled ? magnitude : 0.0};
  }
};

/// Sets target to r, but with zeros in the solved rows. If d is given, it also divides by that.
/// Returns SafeNorm's terms of ||target||, and those of r'target.
template <class T>
struct DropSolvedRows {
  const T* r;
  const T* b;
  OptionalItems<T> d;
  double factor;
  T* target;

  THALWEG_HOST_DEVICE Sums<4> operator()(Index i) const {
    const double kept = is_solved_row<T>(r[i], b[i]) ? 0.0 : r[i] * factor;
    const auto item = static_cast<T>(kept / d.item_or(i, 1));
    target[i] = item;
    return SafeNorm::terms(item, kept * item);
  }
};

/// Finds the largest |a| / |b| in each block of `length` items. A null array stands for ones, and
/// 0 / 0 counts as 0.
template <class T>
struct FindLargestQuotients {
  const T* a;
  const T* b;
  Index size;
  Index length;
  double* largest;

  THALWEG_HOST_DEVICE void operator()(Index block) const {
    const Index end = (block + 1) * length < size ? (block + 1) * length : size;
    double found = 0;
    for (Index i = block * length; i < end; ++i) {
      const double quotient = std::fabs((a != nullptr ? a[i] : 1.0) / (b != nullptr ? b[i] : 1.0));
      found = quotient > found ? quotient : found;
    }
    largest[block] = found;
  }
};

}  // namespace thalweg::detail
