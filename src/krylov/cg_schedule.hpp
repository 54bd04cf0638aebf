// What the schedules of CG share. A schedule arranges the operations of an iteration into passes
// over memory and reductions. Steepest descent is CG with beta = 0, and takes the same schedules.
#pragma once

#include "common/single_reduction_passes.hpp"
#include "common/vector_passes.hpp"

namespace thalweg::detail {

/// The operators and vectors of CG: the residual r, the direction p, q = A p, and the correction e.
template <Backend B, class T>
struct CgData {
  B& backend;
  Index size;
  T* r;
  T* q;
  BufferOf<B, T> p = backend.template allocate<T>(size);
  BufferOf<B, T> e = backend.template allocate<T>(size);
  BufferOf<B, CgScalars> scalars = backend.template allocate<CgScalars>(1);
  /// This rank's share of the dot products, which take_sums() completes.
  BufferOf<B, double> sums = backend.template allocate<double>(3);

  LinearOperator<T>* matrix = nullptr;
  /// At most one of these two is set.
  const T* inverse_diagonal = nullptr;
  std::shared_ptr<LinearOperator<T>> preconditioner{};

  bool is_diagonal() const { return inverse_diagonal != nullptr; }

  /// The preconditioned residual takes the place of q, which is spent by then.
  T* z() const { return is_diagonal() || preconditioner ? q : r; }

  /// Runs a pass that is specialised on whether it also applies Jacobi's diagonal.
  template <template <class, bool> class Pass, class Finish, class... Fields>
  void reduce(const Finish& finish, Fields... fields) {
    if (is_diagonal()) {
      backend.reduce(size, Pass<T, true>{fields...}, finish);
    } else {
      backend.reduce(size, Pass<T, false>{fields...}, finish);
    }
  }

  /// Forms z and r'z, unless the pass that updated r has done so.
  void precondition(double* r_z) {
    if (preconditioner) {
      preconditioner->apply_and_dot(r, q, r_z);
    }
  }

  /// p = z + beta p. The correction is updated here, an iteration late, since p is read anyway.
  void update_direction() {
    backend.map(size, UpdateIterateAndDirection<T>{e.data(), p.data(), z(), scalars.data()});
  }

  /// r -= alpha q, with r'r and r'z handed to `finish`.
  template <class Finish>
  void update_residual(const Finish& finish) {
    reduce<UpdateResidual>(finish, r, q, inverse_diagonal, scalars.data());
  }

  /// Adds up the first `count` sums in one allreduce, and passes them to the scalars.
  void take_sums(std::size_t count, TakeSums::Stage stage, bool is_single_reduction = false) {
    if (DeviceComm* const comm = backend.device_comm()) {
      comm->sum({sums.data(), count});
    }
    backend.reduce(0, NoTerms{},
                   TakeSums{scalars.data(), sums.data(), stage, is_single_reduction,
                            std::sqrt(std::numeric_limits<T>::epsilon())});
  }
};

template <Backend B, class T>
class CgSchedule : public Interface {
public:
  /// Enqueues one iteration. The host never waits here, so the work can be recorded and replayed.
  virtual void iterate(CgData<B, T>& cg) = 0;

  /// Completes a start, once r is in place and its sums are stored.
  virtual void finish_start(CgData<B, T>& cg) { cg.take_sums(2, TakeSums::Stage::start); }

  /// Forgets the search direction.
  virtual void clear_direction(CgData<B, T>& cg) {
    cg.backend.map(cg.size, Fill<T>{cg.p.data(), 0});
  }

  /// Prepares for further iterations after a halt.
  virtual void go_on(CgData<B, T>& /*cg*/) {}

  virtual T* direction(const CgData<B, T>& cg) const { return cg.p.data(); }
};

}  // namespace thalweg::detail
