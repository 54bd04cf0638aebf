// The two ways from one rank's GPU to another's.
#pragma once

#include <memory>

#include "cuda/work_queue.hpp"

namespace thalweg::detail::cuda {

/// Through pinned host memory and MPI. The host waits for every sum.
std::unique_ptr<DeviceComm> make_staged_comm(Comm& comm, WorkQueue& queue);

/// Null on all ranks unless each has NCCL and a GPU to itself, and none has THALWEG_NCCL=0.
std::unique_ptr<DeviceComm> make_nccl_comm(Comm& comm, WorkQueue& queue);

}  // namespace thalweg::detail::cuda
