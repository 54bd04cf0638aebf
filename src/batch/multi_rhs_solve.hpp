// Many solves with one matrix.
#pragma once

#include "solve/linear_solver.hpp"

namespace thalweg::detail {

template <class T>
struct MultiRhsJob {
  /// The rows of the matrix.
  Index size = 0;
  /// These hold the whole batch. `b` may be one vector for all members, and `step_sizes` empty.
  VectorView<const T> b;
  VectorView<T> x;
  std::span<const double> step_sizes;
  /// The members to be solved. Each is reported once its x is in place, in any order.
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

/// Where the method allows, the members iterate together in multi-RHS CG, and each leaves the
/// others when it is done, to be verified as a single solve is. Otherwise they are solved one at a
/// time.
template <class T>
void solve_multi_rhs(LinearSolver<T>& solver, const MultiRhsJob<T>& job,
                     const ResolvedOptions& options);

}  // namespace thalweg::detail
