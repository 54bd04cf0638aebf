// One thread's vector work in a whole step, done a little at a time during its sweeps.
//
// Forming waits for memory, and measuring and sweeping mostly for arithmetic. In short turns they
// overlap, and the bus never idles.
#pragma once

#include <algorithm>
#include <utility>

#include "common/fused_cg_step.hpp"
#include "cpu/vector_team.hpp"

namespace thalweg::detail::cpu {

/// It has at most one panel to form and one to measure. No result depends on the turns.
template <class T>
class StepWork {
public:
  using Totals = typename FusedCgStep<T>::Totals;

  StepWork(const FusedCgStep<T>& step, const T* diagonal) : step_(step), diagonal_(diagonal) {}

  /// Each first completes the panel of its kind that is in hand.
  void start_forming(Range rows) {
    form_until(forming_.rows.size());
    forming_ = {rows};
  }

  void start_measuring(Range rows, Totals& target) {
    measure_until(measuring_.rows.size());
    measuring_ = {rows};
    target_ = &target;
  }

  /// Goes on until this many rows of each are done.
  void keep_up(Index count);

  /// Completes the forming if it is of these rows.
  void need(Range rows) {
    if (forming_.rows.first == rows.first) {
      form_until(forming_.rows.size());
    }
  }

  void finish() {
    form_until(forming_.rows.size());
    measure_until(measuring_.rows.size());
  }

private:
  /// So many sums are independent enough of each other, and fit the registers.
  static constexpr int lanes = 4;

  struct Job {
    Range rows{};
    Index done = 0;

    /// The further rows that bring it to `count`.
    Range advance_to(Index count) {
      const Index before = std::exchange(done, std::clamp(count, done, rows.size()));
      return {rows.first + before, rows.first + done};
    }
  };

  void form_until(Index count);
  void measure_until(Index count);

  RunningSums<lanes, Totals> sums_;
  FusedCgStep<T> step_;
  const T* diagonal_;
  Job forming_;
  Job measuring_;
  Totals* target_ = nullptr;
};

extern template class StepWork<float>;
extern template class StepWork<double>;

}  // namespace thalweg::detail::cpu
