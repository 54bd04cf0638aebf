// A symmetric matrix that is distributed over ranks by rows, on any back end. Its products are
// collective. The dot product that one returns is the rank's own part, which the caller allreduces
// together with its other sums.
#pragma once

#include <string>

#include "common/halo_passes.hpp"
#include "distributed/split_rows.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

/// Returns a copy of a host vector in the back end's memory.
template <class Item, Backend B>
BufferOf<B, Item> copy_to(B& backend, const std::vector<Item>& items) {
  auto copy = backend.template allocate<Item>(std::ssize(items));
  if (!items.empty()) {
    backend.upload(items.data(), copy.data(), copy.size());
  }
  return copy;
}

/// CSR arrays in a back end's memory.
template <Backend B, class T>
struct LoadedEntries {
  template <class Entries>
  LoadedEntries(B& backend, const Entries& given)
      : offsets(copy_to(backend, given.offsets)),
        columns(copy_to(backend, given.columns)),
        values(copy_to(backend, std::vector<T>(given.values.begin(), given.values.end()))) {}

  BoundaryEntries<T> on(const T* items) const {
    return {offsets.data(), columns.data(), values.data(), items};
  }

  BufferOf<B, Index> offsets;
  BufferOf<B, std::int32_t> columns;
  BufferOf<B, T> values;
};

/// The distributed SpMV. The product with the rank's diagonal block overlaps the halo exchange, and
/// the ghosts' terms are added to the boundary rows afterwards.
template <Backend B, class T>
class DistributedSpmv final : public LinearOperator<T> {
public:
  /// `block` is null on a rank with no rows.
  template <class Wide>
  DistributedSpmv(B& backend, std::shared_ptr<LinearOperator<T>> block,
                  const SplitRows<Wide>& split)
      : backend_(backend),
        block_(std::move(block)),
        halo_(split.halo),
        boundary_rows_(copy_to(backend, split.boundary_rows)),
        outside_(backend, split.outside),
        sent_(copy_to(backend, split.sent)),
        packed_(backend.template allocate<T>(halo_.sent())),
        ghosts_(copy_to(backend, std::vector<T>(halo_.received()))) {}

  void apply_and_dot(const T* x, T* y, double* dot) override {
    while_exchanging(x, [&] { block_->apply_and_dot(x, y, dot); });
    backend_.reduce(boundary_rows_.size(),
                    AddGhostTerms<T>{boundary_rows_.data(), outside_.on(ghosts_.data()), x, y},
                    AddToDot{dot, block_ != nullptr});
  }

  void residual(SystemMatrix<T>* block, const LoadedEntries<B, T>& inside, const T* b, const T* x,
                T* r) {
    while_exchanging(x, [&] { block->residual(b, x, r); });
    backend_.map(boundary_rows_.size(),
                 BoundaryResidual<T>{
                     boundary_rows_.data(), {inside.on(x), outside_.on(ghosts_.data())}, b, r});
  }

  void magnitudes(SystemMatrix<T>* block, const T* b, const T* x, T* m) {
    while_exchanging(x, [&] { block->magnitudes(b, x, m); });
    backend_.map(boundary_rows_.size(),
                 AddGhostMagnitudes<T>{boundary_rows_.data(), outside_.on(ghosts_.data()), m});
  }

private:
  template <class Work>
  void while_exchanging(const T* x, const Work& work) {
    if (!block_) {
      return;
    }
    DeviceComm& device_comm = *backend_.device_comm();
    backend_.map(sent_.size(), PackItems<T>{sent_.data(), x, packed_.data()});
    device_comm.begin_exchange(halo_, packed_.data(), ghosts_.data(), sizeof(T));
    try {
      work();
    } catch (...) {
      device_comm.end_exchange();
      throw;
    }
    device_comm.end_exchange();
  }

  B& backend_;
  std::shared_ptr<LinearOperator<T>> block_;
  Halo halo_;
  BufferOf<B, std::int32_t> boundary_rows_;
  LoadedEntries<B, T> outside_;
  BufferOf<B, std::int32_t> sent_;
  BufferOf<B, T> packed_;
  BufferOf<B, T> ghosts_;
};

template <Backend B, class T>
class DistributedMatrix final : public SystemMatrix<T> {
public:
  DistributedMatrix(B& backend, std::shared_ptr<const Partition> partition)
      : backend_(backend),
        partition_(std::move(partition)),
        no_items_(backend.template allocate<T>(1)) {}

  /// A matrix-free operator takes and gives the rank's own items, and does its own exchange.
  void assign(const Matrix<T>& matrix) override {
    const auto* const callers = std::get_if<MatrixFree<T>>(&matrix.form());
    if (callers != nullptr) {
      split_.block = matrix;
      backend_.go_step_by_step();
    } else {
      split_ = split_rows(backend_.on_host(matrix), *partition_, backend_.host_threads(matrix));
    }
    if (callers != nullptr || matrix.rows() > 0) {
      load_block();
    }
    if (callers == nullptr) {
      product_ = std::make_unique<DistributedSpmv<B, T>>(backend_, block_, split_);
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
    return split_.block.rows() > 0 ? block_->diagonal() : no_items_.data();
  }

  std::unique_ptr<LinearOperator<float>> in_single() const override {
    return std::make_unique<DistributedSpmv<B, float>>(
        backend_, block_ ? block_->in_single() : nullptr, split_);
  }

  /// The rank's diagonal block, from which a preconditioner is set up, and its operator. For a
  /// stored matrix, the operator is null on a rank with no rows.
  const Matrix<T>& block_source() const { return split_.block; }
  const std::shared_ptr<SystemMatrix<T>>& block() const { return block_; }

private:
  void load_block() {
    try {
      block_ = backend_.make_operator(split_.block);
      block_->assign(split_.block);
    } catch (const InvalidInput& error) {
      throw InvalidInput("counting row and column " + std::to_string(partition_->own().first + 1) +
                         " as the first, " + error.what());
    }
  }

  B& backend_;
  std::shared_ptr<const Partition> partition_;
  SplitRows<T> split_;
  std::shared_ptr<SystemMatrix<T>> block_;
  std::unique_ptr<DistributedSpmv<B, T>> product_;
  std::unique_ptr<LoadedEntries<B, T>> inside_;
  bool has_diagonal_ = false;
  /// Gives the diagonal of a rank with no rows an address that is not null.
  BufferOf<B, T> no_items_;
};

}  // namespace thalweg::detail
