// The schedule of Chronopoulos and Gear (1989), with one allreduce an iteration.
#pragma once

#include "krylov/cg_schedule.hpp"

namespace thalweg::detail {

/// It keeps two more vectors, s = A p and w = A z. An iteration moves the matrix and 11 vectors, or
/// 14 with Jacobi.
template <Backend B, class T>
class SingleReductionCg final : public CgSchedule<B, T> {
public:
  SingleReductionCg(B& backend, Index size)
      : s_(backend.template allocate<T>(size)), w_(backend.template allocate<T>(size)) {}

  void iterate(CgData<B, T>& cg) override {
    cg.template reduce<UpdateAllVectors>(StoreSums{cg.sums.data()}, cg.e.data(), cg.p.data(),
                                         s_.data(), cg.r, cg.q, cg.z(), w_.data(),
                                         cg.inverse_diagonal, cg.scalars.data());
    follow_residual(cg, TakeSums::Stage::iteration);
  }

  void finish_start(CgData<B, T>& cg) override { follow_residual(cg, TakeSums::Stage::start); }

  void clear_direction(CgData<B, T>& cg) override {
    cg.backend.map(cg.size, Fill<T>{cg.p.data(), 0});
    cg.backend.map(cg.size, Fill<T>{s_.data(), 0});
  }

private:
  /// Forms z and w from a new residual, and reduces r'r, r'z and z'w together.
  void follow_residual(CgData<B, T>& cg, TakeSums::Stage stage) {
    cg.precondition(cg.sums.data() + 1);
    cg.matrix->apply_and_dot(cg.z(), w_.data(), cg.sums.data() + 2);
    cg.take_sums(3, stage, true);
  }

  BufferOf<B, T> s_;
  BufferOf<B, T> w_;
};

}  // namespace thalweg::detail
