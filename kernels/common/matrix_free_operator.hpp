// The caller's matrix-free operator as a SystemMatrix, on any back end.
#pragma once

#include <utility>

#include "common/vector_passes.hpp"

namespace thalweg::detail {

/// B::apply_callers(matrix, x, y) runs the caller's function on the back end's memory.
template <class B, class T>
class MatrixFreeOperator final : public SystemMatrix<T> {
public:
  explicit MatrixFreeOperator(B& backend) : backend_(backend) {}

  void assign(const Matrix<T>& matrix) override {
    const auto& given = std::get<MatrixFree<T>>(matrix.form());
    const Index size = std::ssize(given.diagonal);
    if (given.memory != B::memory) {
      auto copy = backend_.template allocate<T>(size);
      backend_.upload(given.diagonal.data(), copy.data(), size);
      diagonal_copy_ = std::move(copy);
    }
    if (given.memory != B::memory || !given.capturable) {
      backend_.go_step_by_step();
    }
    matrix_ = given;
  }

  void apply_and_dot(const T* x, T* y, double* dot) override {
    backend_.apply_callers(matrix_, x, y);
    if (dot != nullptr) {
      backend_.dot(matrix_.rows, x, y, dot);
    }
  }

  void residual(const T* b, const T* x, T* r) override {
    backend_.apply_callers(matrix_, x, r);
    backend_.map(matrix_.rows, SubtractFrom<T>{b, r});
  }

  const T* diagonal() const override {
    if (matrix_.diagonal.empty()) {
      return nullptr;
    }
    return matrix_.memory == B::memory ? matrix_.diagonal.data() : diagonal_copy_.data();
  }

private:
  B& backend_;
  MatrixFree<T> matrix_;
  BufferOf<B, T> diagonal_copy_;
};

}  // namespace thalweg::detail
