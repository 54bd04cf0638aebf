// One thread's vector work in a fused CG step, interleaved with its sweeps of the SpMV.
//
// Forming a row group applies FusedCgStep's vector update to it, and measuring takes its dot
// products. Forming is bound by memory, and measuring and the SpMV mostly by arithmetic.
// Interleaved in short blocks, they overlap, and the memory bus never idles.
#pragma once

#include <algorithm>
#include <utility>

#include "common/fused_cg_step.hpp"
#include "cpu/vector_team.hpp"

namespace thalweg::detail::cpu {

/// Holds at most one row group to form and one to measure. No result depends on how the work is
/// interleaved.
template <class T>
class StepWork {
public:
  using Totals = typename FusedCgStep<T>::Totals;

  StepWork(const FusedCgStep<T>& step, const T* diagonal) : step_(step), diagonal_(diagonal) {}

  /// Each of these two first completes the row group of its kind that is in progress.
  void start_forming(Range rows) {
    form_until(forming_.rows.size());
    forming_ = {rows};
  }

  void start_measuring(Range rows, Totals& target) {
    measure_until(measuring_.rows.size());
    measuring_ = {rows};
    target_ = &target;
  }

  /// Continues both jobs until about `count` rows of each are done.
  void keep_up(Index count);

  /// Completes the forming if it is these rows that are being formed.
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
  /// The running sums kept for each total: enough to overlap, and few enough to fit the registers.
  static constexpr int lanes = 4;

  struct Job {
    Range rows{};
    Index done = 0;

    /// Marks the first `count` rows as done, and returns those among them that were not yet.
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
