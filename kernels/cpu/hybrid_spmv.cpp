#include "cpu/hybrid_spmv.hpp"

#include <utility>

#include "common/vector_passes.hpp"
#include "cpu/hybrid_kernels.hpp"
#include "cpu/hybrid_packing.hpp"
#include "cpu/rounded_copy.hpp"
#include "cpu/vector_team.hpp"

namespace thalweg::detail::cpu {

PanelPattern::PanelPattern(PanelLayout chosen, int threads)
    : layout(std::move(chosen)),
      schedules(schedule_panels(layout, threads)),
      wide(layout.size.wide),
      narrow(layout.size.narrow) {
  layout.targets = {};
}

template <class T>
PanelProduct<T>::PanelProduct(PanelLayout layout, int threads)
    : pattern_(std::make_shared<const PanelPattern>(std::move(layout), threads)),
      values_(pattern_->layout.size.values + 1 + pattern_->layout.strays.size()),
      sums_(pattern_->layout.panels.size()) {
  // The product with blocks may load one value past the last.
  values_[pattern_->layout.size.values] = 0;
}

template <class T>
PanelProduct<T>::PanelProduct(std::shared_ptr<const PanelPattern> pattern, Buffer<T> values)
    : pattern_(std::move(pattern)),
      values_(std::move(values)),
      sums_(pattern_->layout.panels.size()) {}

template <class T>
std::unique_ptr<PanelProduct<float>> PanelProduct<T>::in_single() const {
  return std::make_unique<PanelProduct<float>>(pattern_, rounded_copy(values_, threads()));
}

template <class T>
void PanelProduct<T>::fill(const Csr<T>& sorted) {
  pack_panels(sorted, pattern_->layout,
              {values_.data(), pattern_->wide.data(), pattern_->narrow.data()}, threads());
  pattern_->layout.strays.fill(sorted, values_.data() + pattern_->layout.size.values + 1,
                               threads());
}

template <class T>
double PanelProduct<T>::apply_and_dot(const T* diagonal, const T* x, T* y, bool with_dot) {
  for_each_part(threads(), [&](int part) {
    const ThreadSchedule& schedule = pattern_->schedules[part];
    for (const Task task : schedule.tasks) {
      if (task.kind == Task::Kind::sweep || task.kind == Task::Kind::clipped_sweep) {
        sweep(schedule, task, diagonal, x, y, nullptr);
      } else if (task.kind == Task::Kind::measure && with_dot) {
        run_simd([&] {
          sums_[task.panel].value[0] = sum_over(rows_of(task.panel), Dot<T>{x, y}).value[0];
        });
      }
    }
  });
  double dot = 0;
  for (std::size_t k = 0; with_dot && k < sums_.size(); ++k) {
    dot += sums_[k].value[0];
  }
  return dot;
}

template <class T>
bool PanelProduct<T>::has_long_vectors() const {
  return pattern_->layout.panel_height == tuning::tall_panel;
}

template <class T>
void PanelProduct<T>::take_step(const T* diagonal, WholeStep<T> step) {
  step.load();
  for_each_part(threads(), [&](int part) {
    StepWork<T> work(step, step.p);
    for (const int panel : pattern_->schedules[part].formed_early) {
      work.start_forming(rows_of(panel));
    }
    work.finish();
  });
  for_each_part(threads(), [&](int part) {
    const ThreadSchedule& schedule = pattern_->schedules[part];
    StepWork<T> work(step, diagonal);
    for (const Task task : schedule.tasks) {
      if (task.kind == Task::Kind::form) {
        work.start_forming(rows_of(task.panel));
      } else if (task.kind == Task::Kind::measure) {
        work.start_measuring(rows_of(task.panel), sums_[task.panel]);
      } else {
        work.need(rows_of(task.panel));
        sweep(schedule, task, diagonal, step.p, step.w, &work);
      }
    }
    work.finish();
  });
  Totals totals{};
  for (const Totals& sums : sums_) {
    for (int k = 0; k < Totals::count; ++k) {
      totals.value[k] += sums.value[k];
    }
  }
  step.finish(totals);
}

template <class T>
void PanelProduct<T>::sweep(const ThreadSchedule& schedule, Task task, const T* diagonal,
                            const T* x, T* y, StepWork<T>* beside) const {
  const PanelLayout& layout = pattern_->layout;
  const Panel& panel = layout.panels[task.panel];
  prefetch(&panel, 3 * sizeof panel);
  prefetch(&panel, 3 * sizeof panel + tuning::cache_line);
  const bool takes_turns = layout.rows >= tuning::rows_for_turns;
  const PanelData<T> data{values_.data() + panel.start.values,
                          pattern_->wide.data() + panel.start.wide,
                          pattern_->narrow.data() + panel.start.narrow, beside,
                          takes_turns ? tuning::rows_per_turn : layout.panel_height};
  if (task.kind == Task::Kind::sweep) {
    run_simd([&] { sweep_panel(panel, data, diagonal, x, AllRows<T>{y}); });
  } else {
    T spill[OwnedRows<T>::spill_size] = {};
    run_simd([&] { sweep_panel(panel, data, diagonal, x, OwnedRows<T>{y, schedule.rows, spill}); });
  }
  if (layout.strays.size() > 0 && schedule.rows.contains(panel.rows.first)) {
    layout.strays.add_products(task.panel, values_.data() + layout.size.values + 1, x, y);
  }
}

template class PanelProduct<float>;
template class PanelProduct<double>;

}  // namespace thalweg::detail::cpu
