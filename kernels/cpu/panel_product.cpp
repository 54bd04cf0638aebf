#include "cpu/panel_product.hpp"

#include <numeric>
#include <utility>

#include "common/vector_passes.hpp"
#include "cpu/panel_kernels.hpp"
#include "cpu/vector_team.hpp"

namespace thalweg::detail::cpu {

template <class T>
PanelProduct<T>::PanelProduct(PanelLayout layout, int threads)
    : layout_(std::move(layout)),
      schedules_(schedule_panels(layout_, threads)),
      arrays_(layout_.size),
      panel_dots_(layout_.panels.size()) {
  layout_.targets = {};
}

template <class T>
void PanelProduct<T>::fill(const Csr<T>& sorted) {
  pack_panels(sorted, layout_, arrays_, static_cast<int>(schedules_.size()));
}

template <class T>
double PanelProduct<T>::apply_and_dot(const T* diagonal, const T* x, T* y) {
  for_each_part(static_cast<int>(schedules_.size()),
                [&](int part) { run(schedules_[part], diagonal, x, y); });
  return std::accumulate(panel_dots_.begin(), panel_dots_.end(), 0.0);
}

template <class T>
void PanelProduct<T>::run(const ThreadSchedule& schedule, const T* diagonal, const T* x, T* y) {
  T spill[OwnedRows<T>::spill_size] = {};
  for (const Task task : schedule.tasks) {
    const Panel& panel = layout_.panels[task.panel];
    const PanelData<T> data{arrays_.values.data() + panel.start.values,
                            arrays_.wide.data() + panel.start.wide,
                            arrays_.narrow.data() + panel.start.narrow};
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
