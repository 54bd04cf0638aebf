// The textbook schedule of preconditioned CG (Hestenes and Stiefel, 1952), for one rank.
#pragma once

#include "common/space_passes.hpp"
#include "krylov/cg_schedule.hpp"

namespace thalweg::detail {

/// An iteration is three passes, which move the matrix and 10 vectors, or 12 with Jacobi.
template <Backend B, class T>
class ClassicCg final : public CgSchedule<B, T> {
public:
  void iterate(CgData<B, T>& cg) override {
    CgScalars* const scalars = cg.scalars.data();
    cg.precondition(&scalars->r_z);
    cg.update_direction();
    cg.matrix->apply_and_dot(cg.p.data(), cg.q, &scalars->p_a_p);
    cg.update_residual(FinishStep{scalars});
  }

  /// cuBLAS and the caller's operators cannot see a halt, so a replayed graph may have put a
  /// product in the place of z.
  void go_on(CgData<B, T>& cg) override {
    if (cg.is_diagonal()) {
      cg.backend.map(cg.size, Multiply<T>{cg.inverse_diagonal, cg.r, cg.q});
    }
  }
};

}  // namespace thalweg::detail
