// The two device communicators for GPUs.
#pragma once

#include <memory>

#include "cuda/work_queue.hpp"

namespace thalweg::detail::cuda {

/// Returns a communicator that stages data in pinned host memory and sends it by MPI. The host
/// waits for every allreduce.
std::unique_ptr<DeviceComm> make_staged_comm(Comm& comm, WorkQueue& queue);

/// Returns a communicator that uses NCCL. The call is collective, and returns null on all ranks
/// unless each has NCCL and a GPU to itself, and none has THALWEG_NCCL=0.
std::unique_ptr<DeviceComm> make_nccl_comm(Comm& comm, WorkQueue& queue);

}  // namespace thalweg::detail::cuda
