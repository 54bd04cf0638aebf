// Mixed-precision CG with reliable updates. It iterates in float, and reaches a residual of double
// precision.
#pragma once

#include "common/preconditioner_passes.hpp"
#include "krylov/cg.hpp"

namespace thalweg::detail {

/// Whenever the residual has fallen by a fixed factor, the correction is accumulated in double and
/// the residual is recomputed in double. The search direction is kept, so CG loses little by it
/// (Sleijpen and van der Vorst, 1996).
template <Backend B>
class MixedPrecisionCg final : public CorrectionSolver {
public:
  /// `residual` and `spare` are the work vectors.
  MixedPrecisionCg(B& backend, Index size, double* residual, double* spare)
      : backend_(backend),
        size_(size),
        residual_(residual),
        spare_(spare),
        gathered_(backend.template allocate<double>(size)),
        r_(backend.template allocate<float>(size)),
        q_(backend.template allocate<float>(size)),
        inner_(backend, size, r_.data(), q_.data()) {}

  void use(LoadedMatrix* matrix, const CgPreconditioner& preconditioner) override {
    matrix_ = matrix != nullptr ? matrix->as<double>().get() : nullptr;
    inner_.use_operator(matrix != nullptr ? matrix->in_single().get() : nullptr, preconditioner);
  }

  void start(const ResolvedOptions& options, double norm, double target, Index limit) override {
    scale_ = ResidualScale::for_norm(norm);
    backend_.map(size_, StartMixed{residual_, scale_.factor, gathered_.data(), r_.data()});
    final_target_ = target * scale_.factor;
    last_norm_ = norm * scale_.factor;
    inner_.start(options, 1, next_target(), limit);
  }

  void advance(Index count) override {
    inner_.advance(count);
    if (scalars().halted == target_met && scalars().r_r > final_target_ * final_target_) {
      update();
    }
  }

  const CgScalars& scalars() const override { return inner_.scalars(); }

  Vector preconditioned_residual() override {
    backend_.map(size_, Convert<double, float>{residual_, r_.data()});
    backend_.map(size_, Convert<float, double>{
                            inner_.preconditioned_residual().template data<float>(), spare_});
    return Vector::borrow(spare_);
  }

  void form_iterate(const Vector& x, Vector& target) override {
    auto* const iterate = target.data<double>();
    inner_.add_correction(gathered_.data(), iterate);
    backend_.map(size_,
                 Combine<double, 2>{iterate, {x.data<double>(), iterate}, {1, 1 / scale_.factor}});
  }

private:
  static constexpr double reduction_between_updates = 0.1;
  /// An update that finds more than this share of the last residual left shows that float has too
  /// few digits.
  static constexpr double least_progress = 0.5;

  double next_target() const {
    return std::max(final_target_, reduction_between_updates * last_norm_);
  }

  void update() {
    inner_.add_correction(gathered_.data(), gathered_.data());
    matrix_->apply(gathered_.data(), spare_);
    backend_.map(size_, RoundDifference{residual_, spare_, r_.data()});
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

  B& backend_;
  Index size_;
  LinearOperator<double>* matrix_ = nullptr;
  /// This stays the scaled residual of the start.
  double* residual_;
  double* spare_;
  BufferOf<B, double> gathered_;
  BufferOf<B, float> r_;
  BufferOf<B, float> q_;
  ConjugateGradient<B, float> inner_;
  /// Both of these are scaled. The norm is that of the last reliable update.
  double final_target_ = 0;
  double last_norm_ = 0;
};

}  // namespace thalweg::detail
