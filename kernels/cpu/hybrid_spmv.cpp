#include "cpu/hybrid_spmv.hpp"

#include <numeric>
#include <utility>

#include "common/vector_passes.hpp"
#include "cpu/hybrid_kernels.hpp"
#include "cpu/vector_team.hpp"

namespace thalweg::detail::cpu {

HybridPattern::HybridPattern(HybridLayout chosen, int threads)
    : layout(std::move(chosen)),
      schedules(schedule_row_groups(layout, threads)),
      wide(layout.size.wide),
      narrow(layout.size.narrow) {
  layout.targets = {};
}

template <class T>
HybridSpmv<T>::HybridSpmv(HybridLayout layout, int threads)
    : pattern_(std::make_shared<const HybridPattern>(std::move(layout), threads)),
      values_(pattern_->layout.size.values + 1 + pattern_->layout.outliers.size()),
      sums_(pattern_->layout.row_groups.size()) {
  // The product with blocks may load one value past the last.
  values_[pattern_->layout.size.values] = 0;
}

template <class T>
HybridSpmv<T>::HybridSpmv(std::shared_ptr<const HybridPattern> pattern, Buffer<T> values)
    : pattern_(std::move(pattern)),
      values_(std::move(values)),
      sums_(pattern_->layout.row_groups.size()) {}

template <class T>
std::unique_ptr<HybridSpmv<float>> HybridSpmv<T>::in_single() const {
  return std::make_unique<HybridSpmv<float>>(pattern_, rounded_copy(values_, threads()));
}

template <class T>
void HybridSpmv<T>::fill(const Csr<T>& sorted) {
  pack_hybrid(sorted, pattern_->layout,
              {values_.data(), pattern_->wide.data(), pattern_->narrow.data()}, threads());
  pattern_->layout.outliers.fill(sorted, values_.data() + pattern_->layout.size.values + 1,
                                 threads());
}

template <class T>
template <class Finish>
void HybridSpmv<T>::multiply(const T* diagonal, const T* x, T* y, const Finish& finish) const {
  for_each_part(threads(), [&](int part) {
    const ThreadSchedule& schedule = pattern_->schedules[part];
    for (const Task task : schedule.tasks) {
      if (task.kind == Task::Kind::sweep || task.kind == Task::Kind::clipped_sweep) {
        sweep(schedule, task, diagonal, x, y, nullptr);
      } else if (task.kind == Task::Kind::measure) {
        run_simd([&] { finish(task.row_group); });
      }
    }
  });
}

template <class T>
void HybridSpmv<T>::apply_and_update(const T* diagonal, const T* x, const RowUpdate& update) const {
  T* const y = static_cast<T*>(update.y);
  multiply(diagonal, x, y, [&](int row_group) {
    const Range rows = rows_of(row_group);
    update_rows(update, x, rows, y + rows.first);
    // The next row group's operands arrive during the sweep that comes before its update.
    prefetch_operands<T>(update, {rows.end, rows.end + rows.size()});
  });
}

template <class T>
double HybridSpmv<T>::apply_and_dot(const T* diagonal, const T* x, T* y, bool with_dot) {
  multiply(diagonal, x, y, [&](int row_group) {
    if (with_dot) {
      sums_[row_group].value[0] = sum_over(rows_of(row_group), Dot<T>{x, y}).value[0];
    }
  });
  double dot = 0;
  for (std::size_t k = 0; with_dot && k < sums_.size(); ++k) {
    dot += sums_[k].value[0];
  }
  return dot;
}

template <class T>
void HybridSpmv<T>::fused_cg_step(const T* diagonal, FusedCgStep<T> step) {
  step.load();
  for_each_part(threads(), [&](int part) {
    StepWork<T> work(step, step.p);
    for (const int row_group : pattern_->schedules[part].formed_early) {
      work.start_forming(rows_of(row_group));
    }
    work.finish();
  });
  for_each_part(threads(), [&](int part) {
    const ThreadSchedule& schedule = pattern_->schedules[part];
    StepWork<T> work(step, diagonal);
    for (const Task task : schedule.tasks) {
      if (task.kind == Task::Kind::form) {
        work.start_forming(rows_of(task.row_group));
      } else if (task.kind == Task::Kind::measure) {
        work.start_measuring(rows_of(task.row_group), sums_[task.row_group]);
      } else {
        work.need(rows_of(task.row_group));
        sweep(schedule, task, diagonal, step.p, step.w, &work);
      }
    }
    work.finish();
  });
  step.finish(std::accumulate(sums_.begin(), sums_.end(), Totals{}));
}

template <class T>
void HybridSpmv<T>::sweep(const ThreadSchedule& schedule, Task task, const T* diagonal, const T* x,
                          T* y, StepWork<T>* beside) const {
  const HybridLayout& layout = pattern_->layout;
  const RowGroup& row_group = layout.row_groups[task.row_group];
  prefetch(&row_group, 3 * sizeof row_group);
  prefetch(&row_group, 3 * sizeof row_group + tuning::cache_line);
  const bool interleaves = layout.rows >= tuning::rows_for_turns;
  const RowGroupData<T> data{values_.data() + row_group.start.values,
                             pattern_->wide.data() + row_group.start.wide,
                             pattern_->narrow.data() + row_group.start.narrow, beside,
                             interleaves ? tuning::rows_per_turn : layout.group_height};
  if (task.kind == Task::Kind::sweep) {
    run_simd([&] { sweep_row_group(row_group, data, diagonal, x, AllRows<T>{y}); });
  } else {
    T spill[OwnedRows<T>::spill_size] = {};
    run_simd([&] {
      sweep_row_group(row_group, data, diagonal, x, OwnedRows<T>{y, schedule.rows, spill});
    });
  }
  if (layout.outliers.size() > 0 && schedule.rows.contains(row_group.rows.first)) {
    layout.outliers.add_products(task.row_group, values_.data() + layout.size.values + 1, x, y);
  }
}

template class HybridSpmv<float>;
template class HybridSpmv<double>;

}  // namespace thalweg::detail::cpu
