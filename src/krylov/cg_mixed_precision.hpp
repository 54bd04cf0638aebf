// Descent in float that reaches a residual of double precision.
#pragma once

#include "common/preconditioner_passes.hpp"
#include "krylov/cg.hpp"

namespace thalweg::detail {

/// Whenever the residual has fallen by a fixed factor, the correction is gathered in double and the
/// residual is recomputed in double. The direction is kept, so that CG loses little by it: the
/// reliable updates of Sleijpen and van der Vorst (1996).
template <Backend B>
class MixedPrecisionCg final : public CorrectionSolver<double> {
public:
  MixedPrecisionCg(B& backend, Index size, WorkVectors<double> vectors)
      : backend_(backend),
        size_(size),
        wide_(vectors),
        gathered_(backend.template allocate<double>(size)),
        r_(backend.template allocate<float>(size)),
        q_(backend.template allocate<float>(size)),
        inner_(backend, size, {r_.data(), q_.data()}) {}

  /// `rounded` is the matrix in float.
  void use(Product<double>& matrix, SymmetricProduct<float>& rounded,
           DescentScaling<float> scaling) {
    matrix_ = &matrix;
    inner_.use(rounded, scaling);
  }

  void start(const ResolvedOptions& options, double norm, double target,
             Index max_iterations) override {
    choose_scale(norm);
    backend_.map(size_, StartMixed{wide_.residual, scale(), gathered_.data(), r_.data()});
    final_target_ = target * scale();
    last_norm_ = norm * scale();
    inner_.start(options, 1, next_target(), max_iterations);
  }

  void advance(Index count) override {
    inner_.advance(count);
    if (scalars().halted == target_met && scalars().r_r > final_target_ * final_target_) {
      update();
    }
  }

  const CgScalars& scalars() const override { return inner_.scalars(); }

  const double* scaled_residual() override {
    backend_.map(size_, Convert<double, float>{wide_.residual, r_.data()});
    backend_.map(size_, Convert<float, double>{inner_.scaled_residual(), wide_.spare});
    return wide_.spare;
  }

  void form_iterate(const double* x, double* iterate) override {
    inner_.add_correction(gathered_.data(), iterate);
    backend_.map(size_, Combine<double, 2>{iterate, {x, iterate}, {1, 1 / scale()}});
  }

private:
  static constexpr double reduction_between_updates = 0.1;
  /// An update that finds more of the last residual left shows that float has too few digits.
  static constexpr double least_progress = 0.5;

  double next_target() const {
    return std::max(final_target_, reduction_between_updates * last_norm_);
  }

  void update() {
    inner_.add_correction(gathered_.data(), gathered_.data());
    matrix_->apply(gathered_.data(), wide_.spare);
    backend_.map(size_, RoundDifference{wide_.residual, wide_.spare, r_.data()});
    inner_.resume([this](CgScalars& now) {
      const double norm = std::sqrt(now.r_r);
      const bool has_helped = norm <= least_progress * last_norm_;
      last_norm_ = norm;
      now.step = 0;
      now.resumed = true;
      now.target_r_r = next_target() * next_target();
      if (!has_helped) {
        now.halted = precision_lost;
      } else if (norm > final_target_) {
        now.halted = now.iterations < now.max_iterations ? running : iteration_limit;
      }
    });
  }

  template <class Item>
  using Buffer = typename B::template Buffer<Item>;

  B& backend_;
  Index size_;
  Product<double>* matrix_ = nullptr;
  /// The residual stays that of the start.
  WorkVectors<double> wide_;
  Buffer<double> gathered_;
  Buffer<float> r_;
  Buffer<float> q_;
  ConjugateGradient<B, float> inner_;
  /// Both scaled. The second is as of the last update.
  double final_target_ = 0;
  double last_norm_ = 0;
};

}  // namespace thalweg::detail
