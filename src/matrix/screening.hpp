// One quick pass that clears a sparse matrix with nothing wrong, which is the usual case.
#pragma once

#include "thalweg/matrix.hpp"

namespace thalweg::detail {

/// What the pass has proved about a matrix. A matrix that it does not clear may still be in order:
/// the exact checks must then look, and name any fault.
struct Screening {
  /// The matrix is a full Csr, with indices in range, sorted rows and finite entries.
  bool is_regular = false;
  /// It is regular, and its two triangles have the same 64-bit checksum of positions and values.
  bool is_symmetric = false;
};

/// Throws InvalidInput if the matrix is a full Csr with bad offsets.
template <class T>
Screening screen(const Matrix<T>& matrix, int threads);

}  // namespace thalweg::detail
