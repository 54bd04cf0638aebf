// Steepest descent and conjugate gradients on a quadratic, scaled or not.
#pragma once

#include <algorithm>
#include <cmath>
#include <limits>

#include "common/descent_passes.hpp"
#include "common/space_passes.hpp"
#include "methods/plan.hpp"

namespace thalweg::detail {

/// Solves A e = r from e = 0 by the recurrences alone, at one product with A a step. Checking the
/// outcome is the caller's job. The two methods differ only in DescentScalars::conjugacy().
template <Backend B, class T>
class QuadraticDescent {
public:
  /// `custom` is the operator D, with Preconditioner::custom.
  QuadraticDescent(B& backend, Index size, Operator<T>& matrix, Preconditioner preconditioner,
                   Operator<T>* custom)
      : backend_(backend),
        size_(size),
        matrix_(matrix),
        custom_(custom),
        jacobi_(preconditioner == Preconditioner::jacobi),
        r_(backend.template allocate<T>(size)),
        q_(backend.template allocate<T>(size)),
        p_(backend.template allocate<T>(size)),
        e_(backend.template allocate<T>(size)),
        inverse_diagonal_(backend.template allocate<T>(jacobi_ ? size : 0)),
        scalars_(backend.template allocate<DescentScalars>(1)) {
    matrix_changed();
  }

  /// Must be called after the matrix has been given new values.
  void matrix_changed() {
    loop_ = {};
    if (jacobi_) {
      backend_.map(size_, Reciprocal<T>{matrix_.diagonal(), inverse_diagonal_.data()});
    }
  }

  /// Where the caller puts r before start().
  T* residual() { return r_.data(); }

  /// A vector that the caller may use once the steps have ended.
  T* spare() { return q_.data(); }

  /// Prepares to reduce the residual from `norm` to `target`, in at most `max_steps` > 0 steps.
  void start(const Plan& plan, double norm, double target, Index max_steps) {
    // A power of two scales exactly, and keeps the dot products clear of overflow and underflow.
    constexpr int largest_exponent = 1000;
    scale_ = std::ldexp(1.0, -std::clamp(std::ilogb(norm), -largest_exponent, largest_exponent));

    seen_ = {};
    seen_.target_r_r = (target * scale_) * (target * scale_);
    seen_.constant_step = plan.step_size.value_or(0);
    seen_.growth_limit = 1 / std::numeric_limits<double>::epsilon();
    seen_.max_steps = max_steps;
    seen_.conjugate = plan.method == Method::cg;
    backend_.upload(&seen_, scalars_.data(), 1);
    if (jacobi_) {
      start_vectors<true>();
    } else {
      start_vectors<false>();
    }
  }

  /// Takes up to `count` <= steps_per_chunk steps, and waits for them.
  void advance(Index count) {
    backend_.repeat(loop_, count, &scalars_.data()->halted, [this] { step(); });
    backend_.download(scalars_.data(), &seen_, 1);
  }

  /// The scalars as of the last advance(), for the scaled residual.
  const DescentScalars& scalars() const { return seen_; }

  /// Undo the scaling: of a norm, given its square, and of a quadratic quantity.
  double norm_from(double square) const { return std::sqrt(square) / scale_; }
  double unscaled(double quadratic) const { return quadratic / scale_ / scale_; }

  /// D r, in the spare vector or in r's own place.
  const T* scaled_residual() {
    if (custom_ != nullptr) {
      custom_->apply_and_dot(r_.data(), q_.data(), &scalars_.data()->r_z);
    } else if (jacobi_) {
      backend_.map(size_, Multiply<T>{inverse_diagonal_.data(), r_.data(), q_.data()});
    }
    return jacobi_ || custom_ != nullptr ? q_.data() : r_.data();
  }

  /// iterate = x + the correction so far.
  void form_iterate(const T* x, T* iterate) {
    backend_.map(size_, FormIterate<T>{x, e_.data(), p_.data(), seen_.step, 1 / scale_, iterate});
  }

private:
  /// Moves the matrix and 10 vectors, or 12 with Jacobi scaling. The host never waits here.
  void step() {
    DescentScalars* const scalars = scalars_.data();
    // z = D r takes the place of q. Jacobi scaling has put it there already.
    const T* const z = jacobi_ || custom_ != nullptr ? q_.data() : r_.data();
    if (custom_ != nullptr) {
      custom_->apply_and_dot(r_.data(), q_.data(), &scalars->r_z);
    }
    // p = z + beta p. The iterate moves here, a step late, because this pass reads p anyway.
    backend_.map(size_, UpdateIterateAndDirection<T>{e_.data(), p_.data(), z, scalars});
    // q = A p
    matrix_.apply_and_dot(p_.data(), q_.data(), &scalars->p_a_p);
    // r -= t q, then the stopping tests
    if (jacobi_) {
      update_residual<true>();
    } else {
      update_residual<false>();
    }
  }

  template <bool Jacobi>
  void start_vectors() {
    const StartDescent<T, Jacobi> pass{
        r_.data(), q_.data(), e_.data(), p_.data(), inverse_diagonal_.data(), scale_};
    backend_.reduce(size_, pass, FinishStart{scalars_.data()});
  }

  template <bool Jacobi>
  void update_residual() {
    const UpdateResidual<T, Jacobi> pass{r_.data(), q_.data(), inverse_diagonal_.data(),
                                         scalars_.data()};
    backend_.reduce(size_, pass, FinishStep{scalars_.data()});
  }

  template <class Item>
  using Buffer = typename B::template Buffer<Item>;

  B& backend_;
  Index size_;
  Operator<T>& matrix_;
  Operator<T>* custom_;
  bool jacobi_;
  Buffer<T> r_;
  Buffer<T> q_;
  Buffer<T> p_;
  Buffer<T> e_;
  Buffer<T> inverse_diagonal_;
  Buffer<DescentScalars> scalars_;
  typename B::Loop loop_;
  DescentScalars seen_{};
  double scale_ = 1;
};

}  // namespace thalweg::detail
