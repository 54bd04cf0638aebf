// A dense symmetric matrix on the CPU. One triangle of the caller's array is read, in place.
#pragma once

#include <memory>

#include "common/contract.hpp"
#include "cpu/vector_team.hpp"

namespace thalweg::detail::cpu {

/// An empty operator for Dense matrices.
template <class T>
std::unique_ptr<SystemMatrix<T>> make_dense_operator(VectorTeam& team);

}  // namespace thalweg::detail::cpu
