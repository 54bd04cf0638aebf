// The fused (predict-and-recompute) schedule, for Jacobi or no preconditioner.
// common/fused_cg_step.hpp has its arithmetic.
#pragma once

#include "common/fused_cg_step.hpp"
#include "krylov/cg_schedule.hpp"

namespace thalweg::detail {

/// The operator does all the vector work during its SpMV. Steepest descent, for which `Conjugate`
/// is false, needs no p of its own.
template <Backend B, class T, bool Conjugate>
class FusedCg final : public CgSchedule<B, T> {
public:
  void iterate(CgData<B, T>& cg) override {
    cg.matrix->fused_cg_step({cg.e.data(), direction(cg), cg.z(), cg.is_diagonal() ? cg.r : cg.q,
                              cg.scalars.data(), cg.inverse_diagonal});
  }

  void finish_start(CgData<B, T>& cg) override {
    // The first iteration multiplies q by 0, so it must be finite.
    if (!cg.is_diagonal()) {
      cg.backend.map(cg.size, Fill<T>{cg.q, 0});
    }
    cg.take_sums(2, TakeSums::Stage::start);
  }

  void clear_direction(CgData<B, T>& cg) override {
    cg.backend.map(Conjugate ? cg.size : 0, Fill<T>{cg.p.data(), 0});
  }

  T* direction(const CgData<B, T>& cg) const override { return Conjugate ? cg.p.data() : cg.z(); }
};

}  // namespace thalweg::detail
