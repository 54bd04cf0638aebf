// One pass over compressed rows that clears a matrix with nothing wrong, which is the usual case.
#pragma once

#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// What is not cleared may still be in order: the exact checks must look, and name any fault.
struct Screening {
  /// It is given whole, its indices are in range, its rows sorted and its entries finite.
  bool is_regular = false;
  /// Also, its two triangles have the same 64-bit checksum of places and values.
  bool is_symmetric = false;
};

/// For a square host matrix whose arrays have the right lengths. Throws if its offsets are bad.
template <class T>
Screening screen(const Matrix<T>& matrix, int threads);

}  // namespace thalweg::detail
