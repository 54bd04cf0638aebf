// For programs that use MPI, and the only header that needs it. docs/mpi.md has the whole picture.
#pragma once

#include <mpi.h>

#include "thalweg/options.hpp"

namespace thalweg {

/// For Options::communicator.
inline Communicator communicator(MPI_Comm ranks) { return {static_cast<int>(MPI_Comm_c2f(ranks))}; }

}  // namespace thalweg
