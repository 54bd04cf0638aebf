// The schedule of CG over ranks for any preconditioner, with two allreduces an iteration.
#pragma once

#include "krylov/cg_schedule.hpp"

namespace thalweg::detail {

/// The preconditioner is applied last, so that r'z shares its allreduce with r'r.
template <Backend B, class T>
class TwoReductionCg final : public CgSchedule<B, T> {
public:
  void iterate(CgData<B, T>& cg) override {
    cg.update_direction();
    cg.matrix->apply_and_dot(cg.p.data(), cg.q, cg.sums.data());
    cg.take_sums(1, TakeSums::Stage::curvature);
    cg.update_residual(StoreSums{cg.sums.data()});
    cg.precondition(cg.sums.data() + 1);
    cg.take_sums(2, TakeSums::Stage::iteration);
  }

  void finish_start(CgData<B, T>& cg) override {
    cg.precondition(cg.sums.data() + 1);
    cg.take_sums(2, TakeSums::Stage::start);
  }
};

}  // namespace thalweg::detail
