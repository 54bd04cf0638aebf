// The SpMV and the fused CG step for a matrix in the symmetric hybrid format.
#pragma once

#include <memory>
#include <vector>

#include "base/buffer.hpp"
#include "cpu/hybrid_schedule.hpp"
#include "cpu/step_work.hpp"

namespace thalweg::detail::cpu {

/// The parts of the format that depend on the pattern alone, which a copy in float shares.
struct HybridPattern {
  HybridPattern(HybridLayout chosen, int threads);

  HybridLayout layout;
  std::vector<ThreadSchedule> schedules;
  Buffer<std::int32_t> wide;
  Buffer<std::uint16_t> narrow;
};

template <class T>
class HybridSpmv {
public:
  HybridSpmv(HybridLayout layout, int threads);
  HybridSpmv(std::shared_ptr<const HybridPattern> pattern, Buffer<T> values);

  /// Returns a copy with the values rounded to float.
  std::unique_ptr<HybridSpmv<float>> in_single() const;

  /// Takes the values of a matrix with the pattern that the layout was made for.
  void fill(const Csr<T>& sorted);

  /// Sets y = A x, where `diagonal` is the diagonal of A. Returns x'y if `with_dot`, and otherwise
  /// 0.
  double apply_and_dot(const T* diagonal, const T* x, T* y, bool with_dot);

  /// Applies an update that can work in place to A x, a row group at a time while it is in cache.
  void apply_and_update(const T* diagonal, const T* x, const RowUpdate& update) const;

  /// Whether the vectors are too long for the cache, so that fused_cg_step() pays.
  bool has_long_vectors() const { return pattern_->layout.group_height == tuning::tall_row_group; }
  void fused_cg_step(const T* diagonal, FusedCgStep<T> step);

private:
  using Totals = typename FusedCgStep<T>::Totals;

  /// Sets y = A x, and calls finish(row group) as soon as a group's rows are final.
  template <class Finish>
  void multiply(const T* diagonal, const T* x, T* y, const Finish& finish) const;
  void sweep(const ThreadSchedule& schedule, Task task, const T* diagonal, const T* x, T* y,
             StepWork<T>* beside) const;
  Range rows_of(Index row_group) const { return pattern_->layout.rows_of(row_group); }

  int threads() const { return static_cast<int>(pattern_->schedules.size()); }

  std::shared_ptr<const HybridPattern> pattern_;
  /// The values of the row groups, then one spare item, and then the values of the outliers.
  Buffer<T> values_;
  /// The partial sums of each row group. A plain SpMV uses only the first sum of each.
  std::vector<Totals> sums_;
};

extern template class HybridSpmv<float>;
extern template class HybridSpmv<double>;

}  // namespace thalweg::detail::cpu
