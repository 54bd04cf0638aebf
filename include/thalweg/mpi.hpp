// Support for programs that call MPI themselves; see docs/mpi.md. This is the only header that
// includes <mpi.h>.
#pragma once

#include <mpi.h>

#include "thalweg/options.hpp"

namespace thalweg {

/// Converts an MPI_Comm to the type of Options::communicator.
inline Communicator communicator(MPI_Comm ranks) { return {static_cast<int>(MPI_Comm_c2f(ranks))}; }

}  // namespace thalweg
