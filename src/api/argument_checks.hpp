// Checks on the shapes of matrices and vectors. Each throws InvalidInput.
#pragma once

#include <fmt/core.h>

#include <functional>

#include "distributed/partition.hpp"
#include "matrix/validate.hpp"
#include "options/resolved_options.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

template <class T>
void check_whole_rows(const Matrix<T>& matrix, std::string_view name) {
  if (matrix.triangle() != Triangle::full) {
    throw InvalidInput(
        fmt::format("each rank must give its rows of {} whole, not as a triangle", name));
  }
}

/// Checks that a matrix is square or, with `partition`, that it is one rank's rows of a square
/// matrix.
template <class T>
void check_square(const Matrix<T>& matrix, std::string_view name,
                  const Partition* partition = nullptr) {
  if (partition != nullptr && !std::holds_alternative<MatrixFree<T>>(matrix.form())) {
    check_whole_rows(matrix, name);
    check_shape(matrix, false);
    if (matrix.columns() != partition->total()) {
      throw InvalidInput(fmt::format("{} has {} columns, but the ranks have {} rows between them",
                                     name, matrix.columns(), partition->total()));
    }
    return;
  }
  check_shape(matrix);
  if (matrix.rows() != matrix.columns()) {
    throw InvalidInput(
        fmt::format("{} is {} x {}, but must be square", name, matrix.rows(), matrix.columns()));
  }
}

/// Checks that a vector has `size` items, the number of the matrix's rows, and that `device` can
/// reach it.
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
void check_writable(VectorView<const T> x, std::string_view name = "x") {
  if (x.size() > 1 && x.stride() == 0) {
    throw InvalidInput(
        fmt::format("{} has a stride of 0, so its items cannot be told apart", name));
  }
}

/// Checks that b and x do not overlap. Strided vectors are copied first, so only contiguous ones
/// can.
template <class T>
void check_separate(VectorView<const T> b, VectorView<const T> x) {
  const std::less<const T*> before;
  const bool overlap = b.stride() == 1 && x.stride() == 1 && b.memory() == x.memory() &&
                       before(b.data(), x.data() + x.size()) &&
                       before(x.data(), b.data() + b.size());
  if (overlap) {
    throw InvalidInput("b and x overlap in memory; b is needed until the answer is checked");
  }
  check_writable(x);
}

template <class T>
bool has_diagonal(const Matrix<T>& matrix) {
  const auto* const matrix_free = std::get_if<MatrixFree<T>>(&matrix.form());
  return matrix_free == nullptr || std::ssize(matrix_free->diagonal) == matrix.rows();
}

/// Returns the traits of a linear system with this matrix.
template <class T>
ProblemTraits traits_of(const Matrix<T>& matrix) {
  return {.size = matrix.rows(),
          .single_precision = std::is_same_v<T, float>,
          .has_diagonal = has_diagonal(matrix),
          .is_matrix_free = std::holds_alternative<MatrixFree<T>>(matrix.form())};
}

}  // namespace thalweg::detail
