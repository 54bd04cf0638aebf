// The vector work of smoothers and multigrid, which is fused into the sparse product before it.
#pragma once

#include "thalweg/host_device.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail {

/// Says what becomes of each item s of a product A x. D is a diagonal matrix, and w is a weight.
/// The vectors have the number type of the product, and y must not be x.
struct RowUpdate {
  enum class Kind {
    /// Sets y = s.
    assign,
    /// Sets y += s, as a coarse-grid correction does.
    add,
    /// Sets y = b - s.
    residual,
    /// Sets y = x + w D^-1 (b - s), which is a weighted Jacobi sweep.
    relax,
    /// Sets y = s and first_sweep = w D^-1 s, which is such a sweep from zero for the right-hand
    /// side y. A restriction thereby starts the smoother of the coarse level.
    assign_and_relax,
  };

  Kind kind = Kind::assign;
  void* y = nullptr;
  const void* b = nullptr;
  const void* inverse_diagonal = nullptr;
  double weight = 0;
  void* first_sweep = nullptr;
  /// Above 1, the vectors are multi-vectors with item i of column c at i * pitch + c.
  Index pitch = 1;

  /// Whether y may hold the product while that is being summed.
  bool can_work_in_place() const { return kind != Kind::add; }

  /// Stores the item at `place`, which belongs to `row`.
  template <class T>
  THALWEG_HOST_DEVICE void store(const T* x, Index row, Index place, T sum) const {
    T& target = static_cast<T*>(y)[place];
    const auto rest = [&] { return static_cast<const T*>(b)[place] - sum; };
    const auto step = [&] {
      return static_cast<T>(weight) * static_cast<const T*>(inverse_diagonal)[row];
    };
    if (kind == Kind::add) {
      target += sum;
    } else if (kind == Kind::residual) {
      target = rest();
    } else if (kind == Kind::relax) {
      target = x[place] + step() * rest();
    } else {
      target = sum;
      if (kind == Kind::assign_and_relax) {
        static_cast<T*>(first_sweep)[place] = step() * sum;
      }
    }
  }

  /// Changes what store() has made of a row as if its sum had had these further terms.
  template <class T>
  THALWEG_HOST_DEVICE void add_terms(Index row, T terms) const {
    T& target = static_cast<T*>(y)[row];
    const auto swept = [&] {
      return static_cast<T>(weight) * static_cast<const T*>(inverse_diagonal)[row] * terms;
    };
    if (kind == Kind::relax) {
      target -= swept();
      return;
    }
    target += kind == Kind::residual ? -terms : terms;
    if (kind == Kind::assign_and_relax) {
      static_cast<T*>(first_sweep)[row] += swept();
    }
  }

  /// Calls body(copy) with a copy whose kind the compiler knows, so that it can vectorise a loop.
  template <class Body>
  void specialise(const Body& body) const {
    const auto call_if = [&]<Kind Known>() {
      if (kind == Known) {
        RowUpdate copy = *this;
        copy.kind = Known;
        body(copy);
      }
    };
    call_if.template operator()<Kind::assign>();
    call_if.template operator()<Kind::add>();
    call_if.template operator()<Kind::residual>();
    call_if.template operator()<Kind::relax>();
    call_if.template operator()<Kind::assign_and_relax>();
  }
};

/// Applies an update to a product that has been left in its y, by an operator that cannot fuse it.
template <class T>
struct UpdateInPlace {
  RowUpdate update;
  const T* x;

  THALWEG_HOST_DEVICE void operator()(Index i) const {
    update.store(x, i, i, static_cast<const T*>(update.y)[i]);
  }
};

}  // namespace thalweg::detail
