// A cycle that has been run already, among other columns, told to a checked solve as if it were
// new. So a member of a batch is checked, refined, analysed and reported by the code for a single
// solve.
#pragma once

#include <vector>

#include "common/cg_passes.hpp"
#include "solve/workspace.hpp"

namespace thalweg::detail {

template <Backend B, class T>
class ReplayedDescent final : public CorrectionSolver<T> {
public:
  /// The cycle began at a residual of length `norm`, and found `correction` for the scaled one.
  ReplayedDescent(SolveParts<B, T>& parts, double norm, std::vector<DescentScalars::Record> steps,
                  const DescentScalars& last, const T* correction)
      : parts_(parts), steps_(std::move(steps)), last_(last), correction_(correction) {
    this->choose_scale(norm);
  }

  void start(const Plan& /*plan*/, double /*norm*/, double /*target*/,
             Index /*max_steps*/) override {
    seen_ = {};
  }

  void advance(Index count) override {
    for (; count > 0 && seen_.steps < last_.steps; --count, ++seen_.steps) {
      seen_.log[seen_.steps % steps_per_chunk] = steps_[seen_.steps];
    }
    if (seen_.steps == last_.steps) {
      static_cast<DescentState&>(seen_) = last_;
    }
  }

  const DescentScalars& scalars() const override { return seen_; }
  const T* scaled_residual() override { return parts_.prepare().scaled_residual(); }

  void form_iterate(const T* x, T* iterate) override {
    parts_.backend().map(parts_.space().size(), FormIterate<T, T>{x, correction_, correction_, 0,
                                                                  1 / this->scale(), iterate});
  }

private:
  SolveParts<B, T>& parts_;
  std::vector<DescentScalars::Record> steps_;
  DescentState last_;
  const T* correction_;
  DescentScalars seen_{};
};

}  // namespace thalweg::detail
