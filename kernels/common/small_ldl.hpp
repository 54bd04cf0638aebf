// The L D L' factorisation of the normal equations of one small fit, by one thread.
#pragma once

#include "thalweg/fit_round.hpp"

namespace thalweg::detail {

/// It has room for the order `Room`. Each call is given the order in use, so that its loops unroll
/// where that is known at compile time.
template <int Room>
struct SmallLdl {
  /// The rows of L, with the reciprocals of D on the diagonal.
  double factor[FitRound::pairs_of(Room)];
  /// The right-hand side and the solution. factorize() overwrites it.
  double work[Room];

  /// Factorises the matrix with the lower triangle entry(i, j) and with shift(i) added to its
  /// diagonal. An unknown for which is_held(i) is true will be 0 in every solution. Returns false
  /// if a pivot has lost half its digits.
  template <class Entry, class Shift, class IsHeld>
  THALWEG_HOST_DEVICE bool factorize(int size, Entry entry, Shift shift, IsHeld is_held) {
    bool is_regular = true;
    for (int i = 0; i < size; ++i) {
      double* const row = factor + FitRound::pairs_of(i);
      const double diagonal = entry(i, i) + shift(i);
      double pivot = diagonal;
      for (int j = 0; j < i; ++j) {
        const double* const other = factor + FitRound::pairs_of(j);
        work[j] = entry(i, j);
        for (int k = 0; k < j; ++k) {
          work[j] -= work[k] * other[k];
        }
        row[j] = work[j] * other[j];
        pivot -= work[j] * row[j];
      }
      const bool held = is_held(i);
      is_regular = is_regular && (held || pivot > 1e-8 * diagonal + 1e-280);
      row[i] = held ? 0 : 1 / pivot;
    }
    return is_regular;
  }

  /// Sets work = inverse(L) work, and returns work' inverse(D) work.
  THALWEG_HOST_DEVICE double forward_substitute(int size) {
    double square = 0;
    for (int i = 0; i < size; ++i) {
      const double* const row = factor + FitRound::pairs_of(i);
      for (int j = 0; j < i; ++j) {
        work[i] -= row[j] * work[j];
      }
      square += work[i] * work[i] * row[i];
    }
    return square;
  }

  /// Sets work = inverse(L D L') work, and returns the dot product of the old and the new.
  THALWEG_HOST_DEVICE double solve(int size) {
    const double square = forward_substitute(size);
    for (int i = size - 1; i >= 0; --i) {
      double item = work[i] * factor[FitRound::pairs_of(i) + i];
      for (int j = i + 1; j < size; ++j) {
        item -= factor[FitRound::pairs_of(j) + i] * work[j];
      }
      work[i] = item;
    }
    return square;
  }
};

}  // namespace thalweg::detail
