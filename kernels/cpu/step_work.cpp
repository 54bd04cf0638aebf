#include "cpu/step_work.hpp"

#include <cstring>

namespace thalweg::detail::cpu {

template <class T>
void StepWork<T>::keep_up(Index count) {
  form_until(count);
  measure_until(count - count % lanes);
}

/// While it forms these rows, it prefetches the next row group's items.
template <class T>
void StepWork<T>::form_until(Index count) {
  const Range rows = forming_.advance_to(count);
  if (rows.size() == 0) {
    return;
  }
  run_simd([&] {
    constexpr Index line = tuning::cache_line / sizeof(T);
    const FusedCgStep<T> local = step_;
    const T* const arrays[] = {local.e, local.p, local.z, local.w, diagonal_};
    Index first = rows.first;
    for (; first + line <= rows.end; first += line) {
      for (const T* const array : arrays) {
        prefetch(array + first, tuning::tall_row_group * sizeof(T));
      }
      THALWEG_INDEPENDENT
      for (Index lane = 0; lane < line; ++lane) {
        local(first + lane);
      }
    }
    for (; first < rows.end; ++first) {
      local(first);
    }
  });
}

template <class T>
void StepWork<T>::measure_until(Index count) {
  const Range rows = measuring_.advance_to(count);
  if (rows.size() == 0) {
    return;
  }
  const bool has_boundary = step_.is_boundary != nullptr &&
                            std::memchr(step_.is_boundary + rows.first, 1, rows.size()) != nullptr;
  run_simd([&] {
    const FusedCgStep<T> local = step_;
    const T* const d = diagonal_;
    // A local copy stays in registers.
    RunningSums<lanes, Totals> sums;
    if (rows.first > measuring_.rows.first) {
      sums.take(sums_);
    }
    if (has_boundary) {
      sums.add(rows, [&](Index i) {
        return local.measure_interior(i, local.w[i], local.is_jacobi() ? d[i] : 1);
      });
    } else if (local.is_jacobi()) {
      sums.add(rows, [&](Index i) { return local.measure(i, local.w[i], d[i]); });
    } else {
      sums.add(rows, [&](Index i) { return local.measure(i, local.w[i], 1); });
    }
    if (rows.end == measuring_.rows.end) {
      *target_ = std::move(sums).fold();
    } else {
      sums_.take(sums);
    }
  });
}

template class StepWork<float>;
template class StepWork<double>;

}  // namespace thalweg::detail::cpu
