// Preconditioned conjugate gradients on a back end. It picks a schedule, and runs its iterations.
#pragma once

#include "common/space_passes.hpp"
#include "krylov/cg_classic.hpp"
#include "krylov/cg_fused.hpp"
#include "krylov/cg_single_reduction.hpp"
#include "krylov/cg_two_reductions.hpp"
#include "krylov/correction_solver.hpp"
#include "space/precision_adapter.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class ConjugateGradient final : public CorrectionSolver {
public:
  /// `r` and `q` are the work vectors.
  ConjugateGradient(B& backend, Index size, T* r, T* q) : cg_{backend, size, r, q} {}

  void use(LoadedMatrix* matrix, const CgPreconditioner& preconditioner) override {
    SystemMatrix<T>* const typed = matrix != nullptr ? matrix->as<T>().get() : nullptr;
    use_operator(typed, preconditioner);
    // The fused schedule squares the entries of the preconditioned matrix, which must stay in
    // range.
    if (can_fuse_) {
      const bool is_scaled = cg_.is_diagonal() || cg_.size == 0;
      const double entry = is_scaled ? 1 : to_host(cg_.backend, typed->diagonal(), 1)[0];
      can_fuse_ = holds_on_all_ranks(entry >= 1e-100 && entry <= 1e100);
    }
  }

  /// The same for any operator, such as a rounded copy of the matrix.
  void use_operator(LinearOperator<T>* matrix, const CgPreconditioner& given) {
    loop_ = {};
    cg_.matrix = matrix;
    const bool has_own_type = given.is_single == std::is_same_v<T, float>;
    cg_.inverse_diagonal = has_own_type ? given.inverse_diagonal.data<T>() : nullptr;
    cg_.preconditioner = nullptr;
    if (given.matrix != nullptr && has_own_type) {
      cg_.preconditioner = given.matrix->as<T>();
    } else if (given.apply && !cg_.is_diagonal()) {
      cg_.preconditioner = adapt<T>(cg_.backend, cg_.size, given.apply, given.is_single);
    }
    // A rank with no rows cannot tell a diagonal from any other preconditioner.
    const bool is_fusable = !cg_.preconditioner && (given.is_jacobi || !cg_.is_diagonal());
    can_fuse_ = matrix != nullptr && matrix->has_fused_cg_step() &&
                holds_on_all_ranks(is_fusable || cg_.size == 0);
  }

  void start(const ResolvedOptions& options, double norm, double target, Index limit) override {
    choose_schedule(options);
    scale_ = ResidualScale::for_norm(norm);
    scalars_ = {};
    scalars_.begin(options.method == Method::cg, options.step_size.value_or(0),
                   target * scale_.factor, limit);
    cg_.backend.upload(&scalars_, cg_.scalars.data(), 1);
    schedule_->clear_direction(cg_);
    take_residual(scale_.factor);
  }

  /// Continues after a halt from a residual that the caller has put in place of the recurrence's.
  /// The correction is set to 0, but the direction is kept. `decide` then adjusts the scalars.
  template <class Decide>
  void resume(const Decide& decide) {
    take_residual(1);
    cg_.backend.download(cg_.scalars.data(), &scalars_, 1);
    decide(scalars_);
    cg_.backend.upload(&scalars_, cg_.scalars.data(), 1);
  }

  bool aim_lower(double target, bool is_added) override {
    // A schedule that halts because rounding has spoilt its scalars leaves one of these at 0.
    if (scalars_.step == 0 || scalars_.p_a_p <= 0 || scalars_.r_z <= 0 ||
        scalars_.iterations >= scalars_.max_iterations) {
      return false;
    }
    if (is_added) {
      // The next iteration adds the last step to e, which must then come to 0.
      cg_.backend.map(cg_.size, Combine<T, 1>{cg_.e.data(),
                                              {schedule_->direction(cg_)},
                                              {-static_cast<T>(scalars_.step)}});
      scalars_.decrease = 0;
    }
    schedule_->go_on(cg_);
    scalars_.target_r_r = std::pow(target * scale_.factor, 2);
    scalars_.halted = running;
    cg_.backend.upload(&scalars_, cg_.scalars.data(), 1);
    return true;
  }

  void advance(Index count) override {
    cg_.backend.repeat(loop_, count, &cg_.scalars.data()->halted,
                       [this] { schedule_->iterate(cg_); });
    cg_.backend.download(cg_.scalars.data(), &scalars_, 1);
  }

  const CgScalars& scalars() const override { return scalars_; }

  Vector preconditioned_residual() override {
    cg_.precondition(nullptr);
    if (cg_.is_diagonal()) {
      cg_.backend.map(cg_.size, Multiply<T>{cg_.inverse_diagonal, cg_.r, cg_.q});
    }
    return Vector::borrow(cg_.z());
  }

  void form_iterate(const Vector& x, Vector& iterate) override {
    add_correction(x.data<T>(), iterate.data<T>());
  }

  /// The same for an x of any number type.
  template <class Wide>
  void add_correction(const Wide* x, Wide* iterate) {
    cg_.backend.map(cg_.size, FormIterate<Wide, T>{x, cg_.e.data(), schedule_->direction(cg_),
                                                   scalars_.step, 1 / scale_.factor, iterate});
  }

private:
  bool holds_on_all_ranks(bool own) const {
    const DeviceComm* const ranks = cg_.backend.device_comm();
    return ranks != nullptr ? ranks->comm().all(own) : own;
  }

  void choose_schedule(const ResolvedOptions& options) {
    if (options.given.single_reduction) {
      switch_to<SingleReductionCg<B, T>>(cg_.backend, cg_.size);
    } else if (!can_fuse_ && cg_.backend.device_comm() != nullptr) {
      switch_to<TwoReductionCg<B, T>>();
    } else if (!can_fuse_) {
      switch_to<ClassicCg<B, T>>();
    } else if (options.method == Method::cg) {
      switch_to<FusedCg<B, T, true>>();
    } else {
      switch_to<FusedCg<B, T, false>>();
    }
  }

  /// A schedule that is in use already is kept, with its vectors and its recorded loop.
  template <class Schedule, class... Arguments>
  void switch_to(Arguments&... arguments) {
    if (dynamic_cast<Schedule*>(schedule_.get()) == nullptr) {
      loop_ = {};
      schedule_ = std::make_unique<Schedule>(arguments...);
    }
  }

  /// Multiplies r by `factor`, sets the correction to 0, and measures r.
  void take_residual(double factor) {
    cg_.template reduce<StartCg>(StoreSums{cg_.sums.data()}, cg_.r, cg_.q, cg_.e.data(),
                                 cg_.inverse_diagonal, factor);
    schedule_->finish_start(cg_);
  }

  CgData<B, T> cg_;
  bool can_fuse_ = false;
  std::unique_ptr<CgSchedule<B, T>> schedule_;
  typename B::Loop loop_;
  /// The host's copy.
  CgScalars scalars_{};
};

}  // namespace thalweg::detail
