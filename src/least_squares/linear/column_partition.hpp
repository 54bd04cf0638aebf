// Decides whether the ranks of a regression distribute x, and which items each then owns.
#pragma once

#include "space/space.hpp"

namespace thalweg::detail {

/// Returns the rank's items of x and the ghosts that its rows touch. Every rank touches an
/// intercept. Returns null if all ranks had better keep the whole of x, because a halo would move
/// nearly as much as an allreduce of A'u or because some rank's matrix is matrix-free.
///
/// `rows` must have a partition, and the call is collective. `given` is the caller's partition of
/// x. If that is null, one is chosen to suit the rows.
template <class T>
SharedMap distribute_columns(ArraySpace<T>& rows, const Matrix<T>& matrix, bool intercept,
                             const std::shared_ptr<const Partition>& given);

}  // namespace thalweg::detail
