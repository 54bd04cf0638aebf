// The caller's matrices on a back end, with the number type hidden as it is in Vector.
#pragma once

#include <variant>

#include "matrix/csr_matrix.hpp"
#include "space/space.hpp"

namespace thalweg::detail {

/// A handle on a SystemMatrix, which ArraySpace::load() makes. Copies share the matrix.
struct LoadedMatrix {
  std::variant<std::shared_ptr<SystemMatrix<float>>, std::shared_ptr<SystemMatrix<double>>> typed;
  bool is_sparse = false;
  bool is_matrix_free = false;
  /// The entries of both triangles.
  Index entries = 0;
  /// These give both triangles with sorted rows, in host and in back-end memory, for a matrix that
  /// is not matrix-free. Over ranks they give the rank's rows, in the numbering of `columns`.
  std::function<CsrMatrix()> to_host{};
  std::function<CsrMatrix()> sparse_entries{};
  SharedMap columns{};
  /// A copy in float, which in_single() makes when it is first called.
  std::shared_ptr<LinearOperator<float>> rounded{};
  /// Stands in for the diagonal of an operator that has none, once its rows have been sized.
  Vector estimated_diagonal{};

  /// T must be the matrix's number type.
  template <class T>
  const std::shared_ptr<SystemMatrix<T>>& as() const {
    return std::get<std::shared_ptr<SystemMatrix<T>>>(typed);
  }

  /// These forward to the SystemMatrix. The diagonal has no data if it is neither known nor
  /// estimated.
  void apply(const Vector& x, Vector& y) const;
  void residual(const Vector& b, const Vector& x, Vector& r) const;
  bool magnitudes(const Vector& b, const Vector& x, Vector& m) const;
  Vector diagonal() const;
  std::optional<DenseEntries> dense_entries() const;
  double regular_share() const;

  const std::shared_ptr<LinearOperator<float>>& in_single();

  /// Returns the product for the vectors of `space`, which may be in float where the matrix is not.
  /// The product keeps the matrix alive.
  VectorMap product_in(const Space& space);

  /// The same with an update, which must be able to work in place. `space` must outlive it.
  FusedProduct fused_product_in(Space& space);

  /// Frees a copy of the entries that a device has kept from the upload, in case they were wanted.
  void release_entries() const;

  /// Whether anything else, such as a preconditioner, holds the matrix.
  bool is_shared() const;
};

/// Loads a symmetric matrix from which no preconditioner will be set up.
template <class T>
LoadedMatrix load_for_products(ArraySpace<T>& space, const Matrix<T>& matrix) {
  LoadedMatrix loaded = space.load(matrix, nullptr);
  loaded.release_entries();
  return loaded;
}

}  // namespace thalweg::detail
