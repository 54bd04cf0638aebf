// The symmetric matrix of a system that is distributed over ranks by rows, on any back end.
#pragma once

#include <string>

#include "distributed/distributed_spmv.hpp"
#include "distributed/split_rows.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class DistributedMatrix final : public SystemMatrix<T> {
public:
  /// `maps` must outlive it.
  DistributedMatrix(B& backend, std::shared_ptr<const Partition> partition, IndexMapCache& maps)
      : backend_(backend),
        partition_(std::move(partition)),
        maps_(maps),
        no_items_(backend.template allocate<T>(1)) {}

  /// A matrix-free operator takes and gives the rank's own items, and does its own exchange.
  /// After an exception the matrix is of no further use.
  void assign(const Matrix<T>& matrix) override {
    const auto* const callers = std::get_if<MatrixFree<T>>(&matrix.form());
    if (callers != nullptr) {
      split_.local = matrix;
      backend_.go_step_by_step();
    } else {
      split_ =
          split_rows(backend_.on_host(matrix), partition_, maps_, backend_.host_threads(matrix));
    }
    if (callers != nullptr || matrix.rows() > 0) {
      load_block();
    }
    if (callers == nullptr) {
      product_ =
          std::make_unique<SystemSpmv<B, T>>(backend_, matrix.rows(), block_, split_.couplings);
      inside_ = std::make_unique<LoadedEntries<B, T>>(backend_, split_.inside);
    }
    has_diagonal_ = partition_->comm->all(matrix.rows() == 0 || block_->diagonal() != nullptr);
  }

  void apply_and_dot(const T* x, T* y, double* dot) override {
    if (product_) {
      product_->apply_and_dot(x, y, dot);
      return;
    }
    block_->apply_and_dot(x, y, dot);
    if (dot == nullptr) {
      // No allreduce need follow, and the caller's next exchange would wait for a rank that has
      // failed.
      partition_->comm->agree();
    }
  }

  double regular_share() const override { return block_ ? block_->regular_share() : 0; }

  bool apply_and_update(const T* x, const RowUpdate& update) override {
    return product_ && product_->apply_and_update(x, update);
  }

  bool has_fused_cg_step() const override { return product_ != nullptr; }
  void fused_cg_step(const FusedCgStep<T>& step) override { product_->fused_cg_step(step); }

  void residual(const T* b, const T* x, T* r) override {
    if (product_) {
      product_->residual(block_.get(), *inside_, b, x, r);
    } else {
      block_->residual(b, x, r);
    }
  }

  bool magnitudes(const T* b, const T* x, T* m) override {
    if (product_) {
      product_->magnitudes(block_.get(), b, x, m);
    }
    return product_ != nullptr;
  }

  const T* diagonal() const override {
    if (!has_diagonal_) {
      return nullptr;
    }
    return split_.local.rows() > 0 ? block_->diagonal() : no_items_.data();
  }

  std::unique_ptr<LinearOperator<float>> in_single() const override {
    return std::make_unique<SystemSpmv<B, float>>(
        backend_, split_.local.rows(), block_ ? block_->in_single() : nullptr, split_.couplings);
  }

  std::optional<CsrMatrix> sparse_entries() override {
    return block_ ? block_->sparse_entries() : std::nullopt;
  }

  void release_entries() override {
    if (block_) {
      block_->release_entries();
    }
  }

  /// A matrix-free operator is its own `local`.
  const SplitRows<T>& split() const { return split_; }

private:
  void load_block() {
    try {
      block_ = block_ ? block_ : backend_.make_operator(split_.local);
      block_->assign(split_.local);
    } catch (const InvalidInput& error) {
      if (split_.columns) {
        check_finite(split_);
      }
      throw InvalidInput("counting row and column " + std::to_string(partition_->own().first + 1) +
                         " as the first, " + error.what());
    }
  }

  B& backend_;
  std::shared_ptr<const Partition> partition_;
  IndexMapCache& maps_;
  SplitRows<T> split_;
  std::shared_ptr<SystemMatrix<T>> block_;
  std::unique_ptr<SystemSpmv<B, T>> product_;
  std::unique_ptr<LoadedEntries<B, T>> inside_;
  bool has_diagonal_ = false;
  /// Gives the diagonal of a rank with no rows an address that is not null.
  BufferOf<B, T> no_items_;
};

}  // namespace thalweg::detail
