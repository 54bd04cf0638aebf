// Many solves with one matrix, as an engine is given them.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "thalweg/result.hpp"
#include "thalweg/views.hpp"

namespace thalweg::detail {

template <class T>
struct MultiRhsJob {
  Index size = 0;
  /// Of the whole batch. `b` may be one vector for all.
  VectorView<const T> b;
  VectorView<T> x;
  std::span<const double> step_sizes;

  /// Those to be solved. Each is delivered once its x is in place, in any order.
  std::vector<Index> members{};
  std::function<void(Index member, Result)> on_result{};

  VectorView<const T> b_of(Index k) const { return part(b, b.size() == size ? 0 : k); }
  VectorView<T> x_of(Index k) const { return part(x, k); }

private:
  template <class Item>
  VectorView<Item> part(VectorView<Item> all, Index k) const {
    return {all.data() + k * size * all.stride(), size, all.stride(), all.memory()};
  }
};

}  // namespace thalweg::detail
