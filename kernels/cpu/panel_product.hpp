// The product with a sparse symmetric matrix stored as panels of its lower triangle.
#pragma once

#include <vector>

#include "cpu/panel_packing.hpp"
#include "cpu/panel_schedule.hpp"

namespace thalweg::detail::cpu {

template <class T>
class PanelProduct {
public:
  PanelProduct(PanelLayout layout, int threads);

  /// Takes the values of a matrix with the pattern that the layout was made for.
  void fill(const Csr<T>& sorted);

  /// y = A x, where `diagonal` is A's. Returns x'y.
  double apply_and_dot(const T* diagonal, const T* x, T* y);

private:
  void run(const ThreadSchedule& schedule, const T* diagonal, const T* x, T* y);

  PanelLayout layout_;
  std::vector<ThreadSchedule> schedules_;
  PanelArrays<T> arrays_;
  std::vector<double> panel_dots_;
};

extern template class PanelProduct<float>;
extern template class PanelProduct<double>;

}  // namespace thalweg::detail::cpu
