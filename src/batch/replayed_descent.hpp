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
  ReplayedDescent(Workspace<B, T>& parts, double norm, std::vector<CgScalars::Record> iterations,
                  const CgScalars& last, const T* correction)
      : parts_(parts), iterations_(std::move(iterations)), last_(last), correction_(correction) {
    this->choose_scale(norm);
  }

  void start(const ResolvedOptions& /*options*/, double /*norm*/, double /*target*/,
             Index /*max_iterations*/) override {
    seen_ = {};
  }

  void advance(Index count) override {
    for (; count > 0 && seen_.iterations < last_.iterations; --count, ++seen_.iterations) {
      seen_.log[seen_.iterations % iterations_per_chunk] = iterations_[seen_.iterations];
    }
    if (seen_.iterations == last_.iterations) {
      static_cast<CgState&>(seen_) = last_;
    }
  }

  const CgScalars& scalars() const override { return seen_; }
  const T* scaled_residual() override { return parts_.prepare().scaled_residual(); }

  void form_iterate(const T* x, T* iterate) override {
    parts_.backend().map(parts_.space().size(), FormIterate<T, T>{x, correction_, correction_, 0,
                                                                  1 / this->scale(), iterate});
  }

private:
  Workspace<B, T>& parts_;
  std::vector<CgScalars::Record> iterations_;
  CgState last_;
  const T* correction_;
  CgScalars seen_{};
};

}  // namespace thalweg::detail
