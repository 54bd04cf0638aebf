// A symmetric permutation that reduces a matrix's bandwidth, and so improves the locality of its
// SpMV.
#pragma once

#include <cstdint>
#include <memory>

#include "base/scratch_vector.hpp"
#include "matrix/entries.hpp"

namespace thalweg::detail::cpu {

/// Whether the matrix is large and, by a sample, most of its entries are far from the diagonal. If
/// `places` is given, row i is taken to be numbered places[i].
bool lacks_locality(const DiagonalBlock& sorted, const std::int32_t* places = nullptr);

/// Returns the rows of a symmetric pattern in breadth-first order from a far end of its graph, with
/// very long rows last. It must have a row, and its values are not read.
ScratchVector<std::int32_t> breadth_first_order(const Csr<float>& graph);

class Reordering {
public:
  /// Orders the rows breadth first from a far end of the graph (Cuthill and McKee, 1969), with very
  /// long rows last. Returns null if reordering would not pay.
  template <class T>
  static std::shared_ptr<const Reordering> find(const Csr<T>& sorted);

  /// Returns the strict lower triangle in the new order, as a Csr with sorted rows.
  template <class T>
  Matrix<T> applied_to(const Csr<T>& sorted, int threads) const;

  template <class T>
  void to_new_order(const T* vector, T* moved, int threads) const {
    gather(vector, rows_, moved, threads);
  }
  template <class T>
  void to_old_order(const T* moved, T* vector, int threads) const {
    gather(moved, places_, vector, threads);
  }

private:
  /// Sets target[i] = source[indices[i]].
  template <class T>
  static void gather(const T* source, const ScratchVector<std::int32_t>& indices, T* target,
                     int threads);

  /// The old row at each new position, and the inverse permutation.
  ScratchVector<std::int32_t> rows_;
  ScratchVector<std::int32_t> places_;
};

}  // namespace thalweg::detail::cpu
