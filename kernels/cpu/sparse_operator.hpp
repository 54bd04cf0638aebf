// A sparse symmetric matrix on the CPU.
#pragma once

#include <memory>

#include "common/contract.hpp"
#include "cpu/vector_team.hpp"

namespace thalweg::detail::cpu {

/// An empty operator for Csr or Coo matrices.
template <class T>
std::unique_ptr<SystemMatrix<T>> make_sparse_operator(VectorTeam& team);

}  // namespace thalweg::detail::cpu
