// Multi-RHS CG: independent recurrences on many residuals, which share one SpMM an iteration.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "common/multi_rhs_passes.hpp"
#include "common/vector_passes.hpp"
#include "krylov/correction_solver.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class MultiRhsCg final : public MultiRhsSolver {
public:
  MultiRhsCg(B& backend, Index size, Index capacity, Spmm<T> spmm,
             ColumnPreconditioner preconditioner)
      : backend_(backend),
        size_(size),
        spmm_(std::move(spmm)),
        preconditioner_(std::move(preconditioner)),
        converts_(preconditioner_.apply && preconditioner_.is_single && sizeof(T) > sizeof(float)),
        most_pitch_(padded(capacity)),
        r_(backend.template allocate<T>(size * most_pitch_)),
        p_(backend.template allocate<T>(size * most_pitch_)),
        q_(backend.template allocate<T>(size * most_pitch_)),
        e_(backend.template allocate<T>(size * most_pitch_)),
        rounded_(backend.template allocate<float>(converts_ ? 2 * size * most_pitch_ : 0)),
        scalars_(backend.template allocate<CgScalars>(capacity)),
        coefficients_(backend.template allocate<T>(3 * most_pitch_)),
        sources_(backend.template allocate<int>(most_pitch_)),
        halted_(backend.template allocate<int>(1)) {
    backend.reserve_columns(capacity + column_alignment);
  }

  void reset(Index width) override {
    host_scalars_.clear();
    pitch_ = padded(width);
    for (const BufferOf<B, T>* const block : {&r_, &p_, &q_, &e_}) {
      backend_.map(size_ * pitch_, Fill<T>{block->data(), 0});
    }
  }

  void add(const Vector& residual, ResidualScale scale, const CgScalars& scalars) override {
    backend_.map(size_, PutColumn<T>{residual.data<T>(), scale.factor, pitch_,
                                     r_.data() + host_scalars_.size()});
    host_scalars_.push_back(scalars);
  }

  void start() override {
    send_scalars();
    update_residuals(true);
  }

  const std::vector<CgScalars>& advance() override {
    const Index count = preconditioner_.apply ? iterations_per_costly_chunk : iterations_per_chunk;
    backend_.repeat(loop_, count, halted_.data(), [this] { iterate(); });
    backend_.download(scalars_.data(), host_scalars_.data(), std::ssize(host_scalars_));
    return host_scalars_;
  }

  void take_correction(Index c, Vector& target) override {
    backend_.map(size_, TakeCorrection<T>{pitch_, e_.data() + c, p_.data() + c,
                                          host_scalars_[c].step, target.data<T>()});
  }

  void compact(std::vector<int> kept) override {
    std::vector<CgScalars> scalars(kept.size());
    std::ranges::transform(kept, scalars.begin(), [&](int c) { return host_scalars_[c]; });
    host_scalars_ = std::move(scalars);
    const Index old_pitch = std::exchange(pitch_, padded(std::ssize(kept)));
    kept.resize(pitch_, -1);
    backend_.upload(kept.data(), sources_.data(), pitch_);
    for (BufferOf<B, T>* const block : {&r_, &p_, &e_}) {
      backend_.map_columns(
          size_, pitch_,
          GatherColumns<T>{old_pitch, block->data(), sources_.data(), pitch_, q_.data()});
      std::swap(*block, q_);
    }
    send_scalars();
  }

private:
  Index padded(Index width) const {
    return pitch_for(width, converts_ ? sizeof(float) : sizeof(T));
  }

  const T* inverse_diagonal() const { return preconditioner_.inverse_diagonal.template data<T>(); }

  ColumnScalars<T> columns() const {
    T* const first = coefficients_.data();
    return {std::ssize(host_scalars_), scalars_.data(), first, first + most_pitch_,
            first + 2 * most_pitch_};
  }

  void send_scalars() {
    std::vector<T> coefficients(3 * most_pitch_);
    for (std::size_t c = 0; c < host_scalars_.size(); ++c) {
      coefficients[c] = static_cast<T>(host_scalars_[c].step);
      coefficients[most_pitch_ + c] = static_cast<T>(host_scalars_[c].beta());
    }
    constexpr int no = 0;
    backend_.upload(coefficients.data(), coefficients_.data(), std::ssize(coefficients));
    backend_.upload(host_scalars_.data(), scalars_.data(), std::ssize(host_scalars_));
    backend_.upload(&no, halted_.data(), 1);
    loop_ = {};
  }

  /// An iteration moves the matrix once, and 12 vectors for each column.
  void iterate() {
    const T* const z = preconditioner_.apply ? precondition() : r_.data();
    backend_.map_columns(
        size_, pitch_,
        UpdateColumnDirections<T>{pitch_, e_.data(), p_.data(), z, inverse_diagonal(), columns()});
    spmm_(p_.data(), q_.data(), pitch_);
    backend_.reduce_columns(size_, pitch_, DotColumns<T>{pitch_, p_.data(), q_.data()},
                            SetColumnStep<T>{columns()});
    update_residuals(false);
    backend_.reduce(std::ssize(host_scalars_), CountHalted{scalars_.data()},
                    FlagAnyHalt{halted_.data()});
  }

  /// Applies a preconditioner that is not diagonal to all columns at once, and replaces the r'z
  /// that the update of the residuals has left. Returns z, which takes the place of q.
  const T* precondition() {
    if (!converts_) {
      Vector z = Vector::borrow(q_.data());
      preconditioner_.apply(Vector::borrow(r_.data()), z, pitch_);
      backend_.reduce_columns(size_, pitch_, DotColumns<T>{pitch_, r_.data(), q_.data()},
                              SetColumnBeta<T>{columns()});
    } else if constexpr (std::is_same_v<T, double>) {
      Vector z = Vector::borrow(rounded_.data() + size_ * pitch_);
      backend_.map(size_ * pitch_, Convert<T, float>{r_.data(), rounded_.data()});
      preconditioner_.apply(Vector::borrow(rounded_.data()), z, pitch_);
      backend_.reduce_columns(size_, pitch_,
                              WidenAndDotColumns{pitch_, z.data<float>(), r_.data(), q_.data()},
                              SetColumnBeta<T>{columns()});
    }
    return q_.data();
  }

  void update_residuals(bool is_start) {
    backend_.reduce_columns(
        size_, pitch_,
        UpdateColumnResiduals<T>{pitch_, r_.data(), q_.data(), inverse_diagonal(), columns().trial},
        FinishColumnStep<T>{columns(), is_start});
  }

  B& backend_;
  Index size_;
  Spmm<T> spmm_;
  ColumnPreconditioner preconditioner_;
  bool converts_;
  Index most_pitch_;
  Index pitch_ = 0;
  BufferOf<B, T> r_;
  BufferOf<B, T> p_;
  BufferOf<B, T> q_;
  BufferOf<B, T> e_;
  /// The r and the z of a preconditioner that works in float.
  BufferOf<B, float> rounded_;
  BufferOf<B, CgScalars> scalars_;
  BufferOf<B, T> coefficients_;
  BufferOf<B, int> sources_;
  BufferOf<B, int> halted_;
  std::vector<CgScalars> host_scalars_;
  typename B::Loop loop_;
};

}  // namespace thalweg::detail
