// Steepest descent and conjugate gradients on a quadratic, scaled or not.
#pragma once

#include "common/fused_cg_step.hpp"
#include "common/single_reduction_passes.hpp"
#include "common/space_passes.hpp"
#include "krylov/correction_solver.hpp"

namespace thalweg::detail {

/// The matrix D: the inverse of a diagonal, an operator, or with neither the identity.
template <class T>
struct DescentScaling {
  const T* inverse_diagonal = nullptr;
  SymmetricProduct<T>* product = nullptr;
  /// Whether the squares of D A's entries would overflow or underflow, which rules out whole steps.
  bool is_extreme = false;
};

/// One product with A a step. The two methods differ only in CgState::conjugacy().
template <Backend B, class T>
class ConjugateGradient final : public CorrectionSolver<T> {
public:
  ConjugateGradient(B& backend, Index size, WorkVectors<T> vectors)
      : backend_(backend),
        size_(size),
        r_(vectors.residual),
        q_(vectors.spare),
        p_(backend.template allocate<T>(size)),
        e_(backend.template allocate<T>(size)),
        scalars_(backend.template allocate<CgScalars>(1)),
        sums_(backend.template allocate<double>(3)) {}

  /// Must be called before the first start(), and whenever either has changed.
  void use(SymmetricProduct<T>& matrix, DescentScaling<T> scaling) {
    loop_ = {};
    matrix_ = &matrix;
    scaling_ = scaling;
  }

  void start(const ResolvedOptions& options, double norm, double target,
             Index max_iterations) override {
    if (const Scheme scheme = scheme_for(options); std::exchange(scheme_, scheme) != scheme) {
      loop_ = {};
    }
    if (is_single_reduction() && w_.size() != size_) {
      s_ = backend_.template allocate<T>(size_);
      w_ = backend_.template allocate<T>(size_);
    }
    this->choose_scale(norm);
    seen_ = {};
    seen_.begin(options.method == Method::cg, options.step_size.value_or(0), target * this->scale(),
                max_iterations);
    backend_.upload(&seen_, scalars_.data(), 1);
    start_vectors(this->scale(), false);
  }

  /// After a halt: takes the r that the caller has put in place of the recurrence's, and sets e to
  /// 0, but keeps the direction. `decide` then changes the scalars as it sees fit.
  template <class Decide>
  void resume(const Decide& decide) {
    start_vectors(1, true);
    backend_.download(scalars_.data(), &seen_, 1);
    decide(seen_);
    backend_.upload(&seen_, scalars_.data(), 1);
  }

  void advance(Index count) override {
    backend_.repeat(loop_, count, &scalars_.data()->halted, [this] {
      switch (scheme_) {
        case Scheme::three_passes:
          return step();
        case Scheme::two_sums:
          return step_with_two_sums();
        case Scheme::one_sum:
          return step_with_one_sum();
        default:
          return matrix_->take_step(
              {e_.data(), direction(), z(), is_jacobi() ? r_ : q_, scalars_.data(), is_jacobi()});
      }
    });
    backend_.download(scalars_.data(), &seen_, 1);
  }

  const CgScalars& scalars() const override { return seen_; }

  const T* scaled_residual() override {
    if (scaling_.product != nullptr) {
      scaling_.product->apply(r_, q_);
    } else if (is_jacobi()) {
      backend_.map(size_, Multiply<T>{scaling_.inverse_diagonal, r_, q_});
    }
    return z();
  }

  void form_iterate(const T* x, T* iterate) override { add_correction(x, iterate); }

  /// The same in any number type.
  template <class Wide>
  void add_correction(const Wide* x, Wide* iterate) {
    backend_.map(size_, FormIterate<Wide, T>{x, e_.data(), direction(), seen_.step,
                                             1 / this->scale(), iterate});
  }

private:
  enum class Scheme { three_passes, two_sums, one_sum, whole_conjugate, whole_steepest };

  Scheme scheme_for(const ResolvedOptions& options) const {
    if (options.single_reduction || backend_.device_comm() != nullptr) {
      return options.single_reduction ? Scheme::one_sum : Scheme::two_sums;
    }
    if (scaling_.product != nullptr || scaling_.is_extreme || !matrix_->has_fused_cg_step()) {
      return Scheme::three_passes;
    }
    return options.method == Method::cg ? Scheme::whole_conjugate : Scheme::whole_steepest;
  }

  bool is_single_reduction() const { return scheme_ == Scheme::one_sum; }
  bool is_whole() const { return scheme_ >= Scheme::whole_conjugate; }
  bool is_jacobi() const { return scaling_.inverse_diagonal != nullptr; }

  /// z = D r takes the place of q.
  T* z() const { return is_jacobi() || scaling_.product != nullptr ? q_ : r_; }
  T* direction() const { return scheme_ == Scheme::whole_steepest ? z() : p_.data(); }

  /// Moves the matrix and 10 vectors, or 12 with Jacobi scaling. The host never waits here.
  void step() {
    CgScalars* const scalars = scalars_.data();
    // Jacobi scaling has formed z already.
    if (scaling_.product != nullptr) {
      scaling_.product->apply_and_dot(r_, q_, &scalars->r_z);
    }
    // p = z + beta p. The iterate moves here, a step late, because this pass reads p anyway.
    backend_.map(size_, UpdateIterateAndDirection<T>{e_.data(), p_.data(), z(), scalars});
    // q = A p
    matrix_->apply_and_dot(p_.data(), q_, &scalars->p_a_p);
    // r -= t q, then the stopping tests
    with_jacobi([&]<bool Jacobi>() {
      backend_.reduce(size_, UpdateResidual<T, Jacobi>{r_, q_, scaling_.inverse_diagonal, scalars},
                      FinishStep{scalars});
    });
  }

  /// The same over ranks. z = D r comes last, so that r'z can travel with r'r.
  void step_with_two_sums() {
    CgScalars* const scalars = scalars_.data();
    backend_.map(size_, UpdateIterateAndDirection<T>{e_.data(), p_.data(), z(), scalars});
    matrix_->apply_and_dot(p_.data(), q_, sums_.data());
    take_sums(1, TakeSums::Stage::curvature);
    with_jacobi([&]<bool Jacobi>() {
      backend_.reduce(size_, UpdateResidual<T, Jacobi>{r_, q_, scaling_.inverse_diagonal, scalars},
                      StoreSums{sums_.data()});
    });
    follow_residual(TakeSums::Stage::step);
  }

  /// Moves the matrix and 11 vectors, or 14 with Jacobi scaling.
  void step_with_one_sum() {
    with_jacobi([&]<bool Jacobi>() {
      backend_.reduce(
          size_,
          UpdateAllVectors<T, Jacobi>{e_.data(), p_.data(), s_.data(), r_, q_, z(), w_.data(),
                                      scaling_.inverse_diagonal, scalars_.data()},
          StoreSums{sums_.data()});
    });
    follow_residual(TakeSums::Stage::step);
  }

  /// Forms what is still to be formed from a new r, whose own sums have been stored.
  void follow_residual(TakeSums::Stage stage) {
    if (scaling_.product != nullptr) {
      scaling_.product->apply_and_dot(r_, q_, sums_.data() + 1);
    }
    if (is_single_reduction()) {
      matrix_->apply_and_dot(z(), w_.data(), sums_.data() + 2);
    }
    take_sums(is_single_reduction() ? 3 : 2, stage);
  }

  void take_sums(std::size_t count, TakeSums::Stage stage) {
    if (DeviceComm* const device_comm = backend_.device_comm()) {
      device_comm->sum({sums_.data(), count});
    }
    backend_.reduce(0, NoTerms{},
                    TakeSums{scalars_.data(), sums_.data(), stage, is_single_reduction(),
                             std::sqrt(std::numeric_limits<T>::epsilon())});
  }

  void start_vectors(double factor, bool keep_direction) {
    if (!keep_direction && direction() != z()) {
      backend_.map(size_, Fill<T>{p_.data(), 0});
      backend_.map(s_.size(), Fill<T>{s_.data(), 0});
    }
    // The first whole step multiplies it by 0, so it must be finite.
    if (is_whole() && !is_jacobi()) {
      backend_.map(size_, Fill<T>{q_, 0});
    }
    with_jacobi([&]<bool Jacobi>() {
      backend_.reduce(size_,
                      StartCg<T, Jacobi>{r_, q_, e_.data(), scaling_.inverse_diagonal, factor},
                      StoreSums{sums_.data()});
    });
    if (scheme_ == Scheme::one_sum || scheme_ == Scheme::two_sums) {
      follow_residual(TakeSums::Stage::start);
    } else {
      take_sums(2, TakeSums::Stage::start);
    }
  }

  template <class Body>
  void with_jacobi(const Body& body) {
    if (is_jacobi()) {
      body.template operator()<true>();
    } else {
      body.template operator()<false>();
    }
  }

  template <class Item>
  using Buffer = typename B::template Buffer<Item>;

  B& backend_;
  Index size_;
  SymmetricProduct<T>* matrix_ = nullptr;
  DescentScaling<T> scaling_;
  T* r_;
  T* q_;
  Buffer<T> p_;
  Buffer<T> e_;
  Buffer<CgScalars> scalars_;
  Buffer<double> sums_;
  Scheme scheme_ = Scheme::three_passes;
  /// Only for one sum a step: A p and A z.
  Buffer<T> s_;
  Buffer<T> w_;
  typename B::Loop loop_;
  CgScalars seen_{};
};

}  // namespace thalweg::detail
