// A RectangularOperator from two separate products, on any back end.
#pragma once

#include "common/vector_passes.hpp"

namespace thalweg::detail {

/// Sets u = scale (q + offset) + keep u, and then q = scale u. Returns the terms of u'u and of the
/// sum of q.
template <class T>
struct UpdateRows {
  T* u;
  T* q;
  /// A null scale stands for ones, and a null offset for zero.
  const T* scale;
  const T* offset;
  bool has_product;
  double keep;

  THALWEG_HOST_DEVICE Sums<2> operator()(Index i) const {
    const double factor = scale != nullptr ? scale[i] : 1.0;
    const double product = has_product ? q[i] + (offset != nullptr ? *offset : 0.0) : 0.0;
    const auto updated = static_cast<T>(factor * product + (keep != 0 ? keep * u[i] : 0.0));
    u[i] = updated;
    q[i] = static_cast<T>(factor * updated);
    return {static_cast<double>(updated) * updated, factor * updated};
  }
};

template <class T>
struct FinishRows {
  double* u_u;
  T* last_of_z;

  THALWEG_HOST_DEVICE void operator()(const Sums<2>& totals) const {
    *u_u = totals.value[0];
    if (last_of_z != nullptr) {
      *last_of_z = static_cast<T>(totals.value[1]);
    }
  }
};

/// Implements sweep() as A v, a vector pass and A'u. A derived class supplies the two products.
template <class B, class T>
class ProductRows : public RectangularOperator<T> {
public:
  void sweep(const Sweep<T>& sweep, double* u_u) final {
    const bool has_product = sweep.v != nullptr;
    if (has_product) {
      multiply(sweep.v, q_.data());
    }
    const UpdateRows<T> pass{
        sweep.u,     q_.data(),
        sweep.scale, sweep.intercept && has_product ? sweep.v + columns_ : nullptr,
        has_product, sweep.keep};
    backend_.reduce(q_.size(), pass,
                    FinishRows<T>{u_u, sweep.intercept ? sweep.z + columns_ : nullptr});
    multiply_transposed(q_.data(), sweep.z);
  }

protected:
  ProductRows(B& backend, const Matrix<T>& matrix)
      : backend_(backend),
        columns_(matrix.columns()),
        q_(backend.template allocate<T>(matrix.rows())) {}

  virtual void multiply(const T* x, T* y) = 0;
  virtual void multiply_transposed(const T* y, T* x) = 0;

  B& backend_;

private:
  Index columns_;
  BufferOf<B, T> q_;
};

template <class B, class T>
class MatrixFreeRows final : public ProductRows<B, T> {
public:
  MatrixFreeRows(B& backend, const MatrixFree<T>& matrix)
      : ProductRows<B, T>(backend, matrix),
        matrix_(matrix),
        transposed_{.rows = matrix.columns,
                    .columns = matrix.rows,
                    .apply = matrix.apply_transposed,
                    .memory = matrix.memory} {}

private:
  void multiply(const T* x, T* y) override { this->backend_.apply_callers(matrix_, x, y); }
  void multiply_transposed(const T* y, T* x) override {
    this->backend_.apply_callers(transposed_, y, x);
  }

  MatrixFree<T> matrix_;
  MatrixFree<T> transposed_;
};

}  // namespace thalweg::detail
