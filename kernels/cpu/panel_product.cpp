#include "cpu/panel_product.hpp"

#include <numeric>
#include <utility>

#include "common/vector_passes.hpp"
#include "cpu/panel_kernels.hpp"
#include "cpu/panel_packing.hpp"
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
      values_(pattern_->layout.size.values + 1),
      panel_dots_(pattern_->layout.panels.size()) {
  // The product with blocks may load one value past the last.
  values_[values_.size() - 1] = 0;
}

template <class T>
PanelProduct<T>::PanelProduct(std::shared_ptr<const PanelPattern> pattern, Buffer<T> values)
    : pattern_(std::move(pattern)),
      values_(std::move(values)),
      panel_dots_(pattern_->layout.panels.size()) {}

template <class T>
std::unique_ptr<PanelProduct<float>> PanelProduct<T>::in_single() const {
  return std::make_unique<PanelProduct<float>>(pattern_, rounded_copy(values_, threads()));
}

template <class T>
void PanelProduct<T>::fill(const Csr<T>& sorted) {
  pack_panels(sorted, pattern_->layout,
              {values_.data(), pattern_->wide.data(), pattern_->narrow.data()}, threads());
}

template <class T>
double PanelProduct<T>::apply_and_dot(const T* diagonal, const T* x, T* y, bool with_dot) {
  for_each_part(threads(),
                [&](int part) { run(pattern_->schedules[part], diagonal, x, y, with_dot); });
  return with_dot ? std::accumulate(panel_dots_.begin(), panel_dots_.end(), 0.0) : 0;
}

template <class T>
void PanelProduct<T>::run(const ThreadSchedule& schedule, const T* diagonal, const T* x, T* y,
                          bool with_dot) {
  T spill[OwnedRows<T>::spill_size] = {};
  for (const Task task : schedule.tasks) {
    if (task.kind == Task::Kind::dot && !with_dot) {
      continue;
    }
    const Panel& panel = pattern_->layout.panels[task.panel];
    const PanelData<T> data{values_.data() + panel.start.values,
                            pattern_->wide.data() + panel.start.wide,
                            pattern_->narrow.data() + panel.start.narrow};
    switch (task.kind) {
      case Task::Kind::sweep:
        run_simd([&] { sweep_panel(panel, data, diagonal, x, AllRows<T>{y}); });
        break;
      case Task::Kind::clipped_sweep:
        run_simd(
            [&] { sweep_panel(panel, data, diagonal, x, OwnedRows<T>{y, schedule.rows, spill}); });
        break;
      case Task::Kind::dot:
        run_simd([&] { panel_dots_[task.panel] = sum_over(panel.rows, Dot<T>{x, y}).value[0]; });
        break;
    }
  }
}

template class PanelProduct<float>;
template class PanelProduct<double>;

}  // namespace thalweg::detail::cpu
