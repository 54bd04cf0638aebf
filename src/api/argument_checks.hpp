// Checks on the shapes of matrices and vectors. Each throws InvalidInput.
#pragma once

#include <fmt/core.h>

#include "matrix/validate.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

template <class T>
void check_square(const Matrix<T>& matrix, std::string_view name) {
  check_shape(matrix);
  if (matrix.rows() != matrix.columns()) {
    throw InvalidInput(
        fmt::format("{} is {} x {}, but must be square", name, matrix.rows(), matrix.columns()));
  }
}

/// For least squares.
template <class T>
void check_rectangular(const Matrix<T>& matrix, std::string_view name) {
  check_shape(matrix);
  const auto* const matrix_free = std::get_if<MatrixFree<T>>(&matrix.form());
  if (matrix_free != nullptr && !matrix_free->apply_transposed) {
    throw InvalidInput(fmt::format("{} is matrix-free, and so needs apply_transposed", name));
  }
}

/// `size` is the number of the matrix's rows.
template <class T>
void check_vector(VectorView<const T> vector, std::string_view name, Index size, Device device) {
  if (vector.size() != size) {
    throw InvalidInput(
        fmt::format("{} has {} items, but the matrix has {} rows", name, vector.size(), size));
  }
  if (size < 0) {
    throw InvalidInput(fmt::format("{} has the length {}", name, size));
  }
  if (size > 0 && vector.data() == nullptr) {
    throw InvalidInput(fmt::format("{} is a null pointer", name));
  }
  if (vector.memory() == Memory::device && device.kind != Device::Kind::cuda) {
    throw InvalidInput(fmt::format("{} is in device memory, but the solver is on the CPU", name));
  }
}

template <class T>
void check_writable(VectorView<const T> x) {
  if (x.size() > 1 && x.stride() == 0) {
    throw InvalidInput("x has a stride of 0, so its items cannot be told apart");
  }
}

template <class T>
bool has_diagonal(const Matrix<T>& matrix) {
  const auto* const matrix_free = std::get_if<MatrixFree<T>>(&matrix.form());
  return matrix_free == nullptr || std::ssize(matrix_free->diagonal) == matrix.rows();
}

}  // namespace thalweg::detail
