// Lets an operator that is stored in one number type work on vectors of another.
#pragma once

#include "common/preconditioner_passes.hpp"
#include "common/vector_passes.hpp"
#include "space/space.hpp"

namespace thalweg::detail {

/// Wraps a square operator that works in `Stored` as a LinearOperator for vectors of T.
template <Backend B, class T, class Stored>
class PrecisionAdapter final : public LinearOperator<T> {
  static constexpr bool converts = !std::is_same_v<T, Stored>;

public:
  PrecisionAdapter(B& backend, Index size, VectorMap inner)
      : backend_(backend),
        size_(size),
        inner_(std::move(inner)),
        x_(backend.template allocate<Stored>(converts ? size : 0)),
        y_(backend.template allocate<Stored>(converts ? size : 0)) {}

  void apply_and_dot(const T* x, T* y, double* dot) override {
    if constexpr (converts) {
      backend_.map(size_, Convert<T, Stored>{x, x_.data()});
      apply_inner(x_.data(), y_.data());
      if (dot != nullptr) {
        backend_.reduce(size_, ConvertAndDot<Stored, T>{y_.data(), x, y}, StoreSums{dot});
      } else {
        backend_.map(size_, Convert<Stored, T>{y_.data(), y});
      }
    } else {
      apply_inner(x, y);
      if (dot != nullptr) {
        backend_.reduce(size_, Dot<T>{x, y}, StoreSums{dot});
      }
    }
  }

private:
  void apply_inner(const Stored* x, Stored* y) {
    Vector target = Vector::borrow(y);
    inner_(Vector::borrow(x), target);
  }

  B& backend_;
  Index size_;
  VectorMap inner_;
  BufferOf<B, Stored> x_;
  BufferOf<B, Stored> y_;
};

template <class T, Backend B>
std::shared_ptr<LinearOperator<T>> adapt(B& backend, Index size, VectorMap inner,
                                         bool inner_is_single) {
  if (inner_is_single) {
    return std::make_shared<PrecisionAdapter<B, T, float>>(backend, size, std::move(inner));
  }
  return std::make_shared<PrecisionAdapter<B, T, double>>(backend, size, std::move(inner));
}

}  // namespace thalweg::detail
