// The dense primitives on the GPU.
#include "common/dense_algebra.hpp"
#include "cuda/backend.cuh"
#include "cuda/cusolver.hpp"

namespace thalweg::detail::cuda {
namespace {

/// Calls body(i, j) for each place of a block with so many rows. Neighbouring threads go down a
/// column.
template <class Body>
struct EachOfBlock {
  Index rows;
  Body body;

  __device__ void operator()(Index k) const { body(k % rows, k / rows); }
};

template <class T>
struct CopyWritten {
  GatherRows pass;

  __device__ void operator()(Index i, Index j) const {
    if (const Range places = pass.places_in(j); places.first <= i && i < places.end) {
      pass.copy<T>(i, j);
    }
  }
};

struct ClearPlace {
  DenseBlock block;

  __device__ void operator()(Index i, Index j) const { block(i, j) = 0; }
};

struct SquareRow {
  DenseBlock block;
  double* squares;

  __device__ void operator()(Index i) const {
    double sum = 0;
    for (Index j = 0; j < block.columns; ++j) {
      sum += block(i, j) * block(i, j);
    }
    squares[i] = sum;
  }
};

struct AddSketchTerms {
  SparseSignSketch sketch;
  DenseBlock rows;
  Index first;
  DenseBlock target;

  __device__ void operator()(Index item, Index row) const {
    double sum = target(item, row);
    sketch.for_each_term(row, {first, first + rows.columns},
                         [&](Index i, double sign) { sum += sign * rows(item, i - first); });
    target(item, row) = sum;
  }
};

class CudaDenseAlgebra final : public DenseAlgebra {
public:
  explicit CudaDenseAlgebra(CudaBackend& backend) : backend_(backend) {}

  void gather_rows(const GatherRows& pass) override {
    if (pass.source.is_single) {
      map(pass.target, CopyWritten<float>{pass});
    } else {
      map(pass.target, CopyWritten<double>{pass});
    }
  }

  void move_rows(const MoveRows& pass) override { map(pass.packed, pass); }
  void clear(const DenseBlock& block) override { map(block, ClearPlace{block}); }

  void row_squares(const DenseBlock& block, double* squares) override {
    backend_.map(block.rows, SquareRow{block, squares});
  }

  void add_sketch(const SparseSignSketch& sketch, const DenseBlock& rows, Index first,
                  const DenseBlock& target) override {
    map(target, AddSketchTerms{sketch, rows, first, target});
  }

  void multiply(const DenseBlock& left, const DenseBlock& right, Accumulate how,
                const DenseBlock& target) override {
    if (!target.is_empty() && !left.is_empty()) {
      backend_.blas().gemm(left, right, how, target);
    } else if (how == Accumulate::assign) {
      clear(target);
    }
  }

  void add_gram(const DenseBlock& factor, const DenseBlock& target) override {
    if (!factor.is_empty()) {
      backend_.blas().syrk(factor, target);
    }
  }

  bool factorize(const DenseBlock& matrix, Triangle stored) override {
    return matrix.is_empty() || factorize_by_cusolver(matrix, stored, backend_);
  }

  void divide(const DenseBlock& rows, const DenseBlock& triangular, Triangle stored) override {
    if (!rows.is_empty()) {
      backend_.blas().trsm(triangular, stored, rows);
    }
  }

private:
  template <class Body>
  void map(const DenseBlock& block, const Body& body) {
    backend_.map(block.rows * block.columns, EachOfBlock<Body>{block.rows, body});
  }

  CudaBackend& backend_;
};

}  // namespace

std::shared_ptr<DenseAlgebra> CudaBackend::make_dense_algebra() {
  return std::make_shared<CudaDenseAlgebra>(*this);
}

}  // namespace thalweg::detail::cuda
