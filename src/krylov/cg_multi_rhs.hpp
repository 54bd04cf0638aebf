// ConjugateGradient on many residuals at once, with one product with A a step for all of them.
#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include "common/multi_rhs_passes.hpp"
#include "common/vector_passes.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class MultiRhsCg {
public:
  /// `inverse_diagonal` is D, and has ones for no scaling.
  MultiRhsCg(B& backend, Index size, Index capacity, Spmm<T>& matrix, const T* inverse_diagonal)
      : backend_(backend),
        size_(size),
        matrix_(matrix),
        inverse_diagonal_(inverse_diagonal),
        most_pitch_(padded(capacity)),
        r_(backend.template allocate<T>(size * most_pitch_)),
        p_(backend.template allocate<T>(size * most_pitch_)),
        q_(backend.template allocate<T>(size * most_pitch_)),
        e_(backend.template allocate<T>(size * most_pitch_)),
        scalars_(backend.template allocate<CgScalars>(capacity)),
        coefficients_(backend.template allocate<T>(3 * most_pitch_)),
        sources_(backend.template allocate<int>(most_pitch_)),
        halted_(backend.template allocate<int>(1)) {}

  /// Makes room for `width` columns, each of which is then to be given to add().
  void reset(Index width) {
    seen_.clear();
    pitch_ = padded(width);
    for (const Buffer<T>* const block : {&r_, &p_, &q_, &e_}) {
      backend_.map(size_ * pitch_, Fill<T>{block->data(), 0});
    }
  }

  void add(const T* residual, double scale, const CgScalars& scalars) {
    backend_.map(size_, PutColumn<T>{residual, scale, pitch_, r_.data() + seen_.size()});
    seen_.push_back(scalars);
  }

  void start() {
    send_scalars();
    update_residuals(true);
  }

  /// Takes up to iterations_per_chunk steps, but none after one that halts a column.
  void advance() {
    backend_.repeat(loop_, iterations_per_chunk, halted_.data(), [this] { step(); });
    backend_.download(scalars_.data(), seen_.data(), std::ssize(seen_));
  }

  /// As of the last advance().
  const std::vector<CgScalars>& scalars() const { return seen_; }

  void take_correction(Index c, T* target) {
    backend_.map(size_,
                 TakeCorrection<T>{pitch_, e_.data() + c, p_.data() + c, seen_[c].step, target});
  }

  /// Keeps these columns alone, and closes the gaps.
  void compact(std::vector<int> kept) {
    std::vector<CgScalars> scalars(kept.size());
    std::ranges::transform(kept, scalars.begin(), [&](int c) { return seen_[c]; });
    seen_ = std::move(scalars);
    const Index old_pitch = std::exchange(pitch_, padded(std::ssize(kept)));
    kept.resize(pitch_, -1);
    backend_.upload(kept.data(), sources_.data(), pitch_);
    for (Buffer<T>* const block : {&r_, &p_, &e_}) {
      backend_.map_columns(
          size_, pitch_,
          GatherColumns<T>{old_pitch, block->data(), sources_.data(), pitch_, q_.data()});
      std::swap(*block, q_);
    }
    send_scalars();
  }

private:
  template <class Item>
  using Buffer = typename B::template Buffer<Item>;

  static Index padded(Index width) {
    constexpr Index multiple = column_alignment / sizeof(T);
    return (width + multiple - 1) / multiple * multiple;
  }

  ColumnScalars<T> columns() const {
    T* const first = coefficients_.data();
    return {std::ssize(seen_), scalars_.data(), first, first + most_pitch_,
            first + 2 * most_pitch_};
  }

  void send_scalars() {
    std::vector<T> coefficients(3 * most_pitch_);
    for (std::size_t c = 0; c < seen_.size(); ++c) {
      coefficients[c] = static_cast<T>(seen_[c].step);
      coefficients[most_pitch_ + c] = static_cast<T>(seen_[c].beta());
    }
    constexpr int no = 0;
    backend_.upload(coefficients.data(), coefficients_.data(), std::ssize(coefficients));
    backend_.upload(seen_.data(), scalars_.data(), std::ssize(seen_));
    backend_.upload(&no, halted_.data(), 1);
    loop_ = {};
  }

  /// Moves the matrix once, and 12 vectors for each column.
  void step() {
    backend_.map_columns(size_, pitch_,
                         UpdateColumnDirections<T>{pitch_, e_.data(), p_.data(), r_.data(),
                                                   inverse_diagonal_, columns()});
    matrix_.apply(p_.data(), q_.data(), pitch_);
    backend_.reduce_columns(size_, pitch_, DotColumns<T>{pitch_, p_.data(), q_.data()},
                            SetColumnStep<T>{columns()});
    update_residuals(false);
    backend_.reduce(std::ssize(seen_), CountHalted{scalars_.data()}, FlagAnyHalt{halted_.data()});
  }

  void update_residuals(bool is_start) {
    backend_.reduce_columns(
        size_, pitch_,
        UpdateColumnResiduals<T>{pitch_, r_.data(), q_.data(), inverse_diagonal_, columns().trial},
        FinishColumnStep<T>{columns(), is_start});
  }

  B& backend_;
  Index size_;
  Spmm<T>& matrix_;
  const T* inverse_diagonal_;
  Index most_pitch_;
  Index pitch_ = 0;
  Buffer<T> r_;
  Buffer<T> p_;
  Buffer<T> q_;
  Buffer<T> e_;
  Buffer<CgScalars> scalars_;
  Buffer<T> coefficients_;
  Buffer<int> sources_;
  Buffer<int> halted_;
  std::vector<CgScalars> seen_;
  typename B::Loop loop_;
};

}  // namespace thalweg::detail
