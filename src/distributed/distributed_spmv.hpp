// The product with a matrix of any shape that is distributed over ranks by rows, on any back end.
// It is collective. The dot product that it returns is the rank's own part, which the caller
// allreduces together with its other sums.
#pragma once

#include "common/halo_passes.hpp"
#include "common/single_reduction_passes.hpp"
#include "common/vector_passes.hpp"
#include "distributed/couplings.hpp"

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
  LoadedEntries(B& backend, const HostRows& given)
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

/// The product with the rank's diagonal block overlaps the halo exchange, and the ghosts' terms are
/// added to the boundary rows afterwards.
template <Backend B, class T>
class DistributedSpmv : public LinearOperator<T> {
public:
  /// The rank has `rows` rows. `block` is null if it has no entries.
  DistributedSpmv(B& backend, Index rows, std::shared_ptr<LinearOperator<T>> block,
                  const Couplings& couplings)
      : backend_(backend),
        rows_(rows),
        block_(std::move(block)),
        halo_(couplings.halo),
        outgoing_(backend, couplings.outgoing),
        boundary_rows_(copy_to(backend, couplings.boundary_rows)),
        incoming_(backend, couplings.incoming),
        packed_(backend.template allocate<T>(halo_.sent())),
        ghosts_(copy_to(backend, std::vector<T>(halo_.received()))) {}

  void apply_and_dot(const T* x, T* y, double* dot) final {
    if (dot == nullptr) {
      apply_and_update(x, {.y = y});
      return;
    }
    while_exchanging(x, [&] { block_ ? block_->apply_and_dot(x, y, dot) : void(); });
    backend_.reduce(boundary_rows_.size(), AddGhostTerms<T>{boundary(), x, y},
                    AddToDot{dot, block_ != nullptr});
  }

  /// It takes no multi-vectors.
  bool apply_and_update(const T* x, const RowUpdate& update) final {
    while_exchanging(x, [&] {
      if (!block_) {
        backend_.map(rows_, UpdateByZero<T>{update, x});
      } else if (!block_->apply_and_update(x, update)) {
        block_->apply(x, static_cast<T*>(update.y));
        backend_.map(rows_, UpdateInPlace<T>{update, x});
      }
    });
    backend_.map(boundary_rows_.size(), UpdateByGhostTerms<T>{boundary(), update});
    return true;
  }

protected:
  BoundaryRows<T> boundary() const { return {boundary_rows_.data(), incoming_.on(ghosts_.data())}; }

  template <class Work>
  void while_exchanging(const T* x, const Work& work) {
    backend_.map(packed_.size(), PackSums<T>{outgoing_.on(x), packed_.data()});
    while_sending_packed(work);
  }

  template <class Work>
  void while_sending_packed(const Work& work) {
    if (halo_.neighbours.empty()) {
      work();
      return;
    }
    DeviceComm& device_comm = *backend_.device_comm();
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
  Index rows_;
  std::shared_ptr<LinearOperator<T>> block_;
  Halo halo_;
  LoadedEntries<B, T> outgoing_;
  BufferOf<B, std::int32_t> boundary_rows_;
  LoadedEntries<B, T> incoming_;
  BufferOf<B, T> packed_;
  BufferOf<B, T> ghosts_;
};

/// The product with the square matrix of a system, whose `outgoing` couplings only pick items.
template <Backend B, class T>
class SystemSpmv final : public DistributedSpmv<B, T> {
  using Base = DistributedSpmv<B, T>;
  using Base::backend_;
  using Base::block_;
  using Base::boundary_rows_;
  using Base::rows_;

public:
  using Base::Base;

  void residual(SystemMatrix<T>* block, const LoadedEntries<B, T>& inside, const T* b, const T* x,
                T* r) {
    this->while_exchanging(x, [&] { block != nullptr ? block->residual(b, x, r) : void(); });
    backend_.map(boundary_rows_.size(), BoundaryResidual<T>{this->boundary(), inside.on(x), b, r});
  }

  void magnitudes(SystemMatrix<T>* block, const T* b, const T* x, T* m) {
    this->while_exchanging(x, [&] { return block != nullptr && block->magnitudes(b, x, m); });
    backend_.map(boundary_rows_.size(), AddGhostMagnitudes<T>{this->boundary(), m});
  }

  /// It pays even where the block has no fused step of its own, since it takes one allreduce.
  bool has_fused_cg_step() const override { return true; }

  /// The items of the new p that other ranks need are formed ahead of the rest, for the exchange.
  /// The boundary rows are measured last, once their products are complete.
  void fused_cg_step(const FusedCgStep<T>& whole) override {
    FusedCgStep<T> step = whole;
    step.is_boundary = is_boundary_.data();
    step.own_totals = totals_.data();
    backend_.map(this->packed_.size(),
                 PackNextDirection<T>{step, this->outgoing_.columns.data(), this->packed_.data()});
    this->while_sending_packed([&] { step_within_rank(step); });
    backend_.reduce(boundary_rows_.size(), MeasureBoundary<T>{step, this->boundary()},
                    AddSums{totals_.data()});
    backend_.device_comm()->sum({totals_.data(), FusedCgStep<T>::Totals::count});
    backend_.reduce(0, NoTerms{}, FinishFusedStep<T>{whole, totals_.data()});
  }

private:
  void step_within_rank(const FusedCgStep<T>& step) {
    if (block_ && block_->has_fused_cg_step()) {
      block_->fused_cg_step(step);
      return;
    }
    backend_.map(rows_, step);
    if (block_) {
      block_->apply(step.p, step.w);
    }
    backend_.reduce(rows_, MeasureInterior<T>{step}, StoreSums{totals_.data()});
  }

  BufferOf<B, std::uint8_t> mark_boundary() {
    auto marks = backend_.template allocate<std::uint8_t>(rows_);
    backend_.map(rows_, Fill<std::uint8_t>{marks.data(), 0});
    backend_.map(boundary_rows_.size(), MarkRows{boundary_rows_.data(), marks.data()});
    return marks;
  }

  BufferOf<B, std::uint8_t> is_boundary_ = mark_boundary();
  BufferOf<B, double> totals_ = backend_.template allocate<double>(FusedCgStep<T>::Totals::count);
};

}  // namespace thalweg::detail
