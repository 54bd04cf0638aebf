// The runtime's calls that allocate, copy and fill memory.
#include <cuda_runtime_api.h>
#include <fmt/core.h>
#include <unistd.h>

#include <cstring>

#include "runtime/simulator.hpp"

namespace gpusim {
namespace {

std::uintptr_t address_of(const void* pointer) { return reinterpret_cast<std::uintptr_t>(pointer); }

std::size_t free_bytes(const Simulator& simulator) {
  std::size_t available = simulator.settings.device_bytes;
  for (const Allocation* const allocation : simulator.memory.live_allocations()) {
    if (allocation->kind == Allocation::Kind::device &&
        allocation->device == this_thread().device && !allocation->is_being_freed) {
      available -= allocation->size;
    }
  }
  return available;
}

/// Memory from the pool is allocated in the order of a stream.
cudaError_t allocate(void** pointer, std::size_t bytes, Allocation::Kind kind,
                     bool is_from_pool = false) {
  return answer([&](Simulator& simulator) {
    simulator.scheduler.forbid_during_capture("allocating memory");
    simulator.ledger.pass(Failure::allocation);
    require(bytes <= free_bytes(simulator), cudaErrorMemoryAllocation);
    *pointer = nullptr;
    if (bytes > 0) {
      Allocation& allocation = simulator.memory.allocate(kind, this_thread().device, bytes);
      allocation.is_from_pool = is_from_pool;
      *pointer = std::bit_cast<void*>(allocation.address);
      simulator.ledger.open(*pointer, fmt::format("allocation number {}, of {} bytes,",
                                                  simulator.ledger.totals.allocations, bytes));
    }
  });
}

/// With a stream, the memory is freed in its order.
cudaError_t deallocate(void* pointer, bool pinned, std::optional<cudaStream_t> stream = {}) {
  return answer_even_if_lost([&](Simulator& simulator) {
    if (pointer == nullptr) {
      return;
    }
    simulator.scheduler.forbid_during_capture("freeing memory");
    simulator.ledger.expect_open(pointer, "an allocation");
    Allocation* const allocation = simulator.memory.find(pointer);
    if (allocation == nullptr || (allocation->kind == Allocation::Kind::pinned) != pinned) {
      throw Fault("bad-handle", "memory is freed by the wrong call", cudaErrorInvalidValue);
    }
    // For memory from the pool, cudaFree assumes that all work on it is complete.
    if (!stream && !allocation->is_from_pool) {
      simulator.scheduler.wait_for_device(allocation->device);
    }
    simulator.ledger.close(pointer);
    if (stream && simulator.scheduler.lost() == cudaSuccess) {
      allocation->is_being_freed = true;
      simulator.scheduler.enqueue(
          simulator.stream(*stream),
          {"a free", [allocation] { Memory::release(*allocation); }, false});
    } else {
      Memory::release(*allocation);
    }
    require(simulator.scheduler.lost() == cudaSuccess, simulator.scheduler.lost());
  });
}

/// One end of a copy.
class End {
public:
  /// `said_device` is empty if the call leaves it to the runtime.
  End(const Memory& memory, const void* pointer, std::size_t bytes, std::optional<bool> said_device)
      : pointer_(static_cast<std::byte*>(const_cast<void*>(pointer))), bytes_(bytes) {
    if (memory.find(pointer) != nullptr || said_device == true) {
      allocation_ = &memory.resolve(address_of(pointer), bytes, -1);
    }
    if (said_device == false && allocation_ != nullptr && !allocation_->is_host_visible()) {
      throw Fault("device-pointer", "a copy is given device memory for its host side",
                  cudaErrorInvalidValue);
    }
  }

  bool is_on_host() const {
    return allocation_ == nullptr || allocation_->kind == Allocation::Kind::pinned;
  }
  /// Null for pageable memory.
  Allocation* allocation() const { return allocation_; }
  std::size_t offset() const { return address_of(pointer_) - allocation_->address; }

  /// As the work runs, by when a graph's memory may have been freed.
  std::byte* data(const Memory& memory) const {
    return allocation_ == nullptr
               ? pointer_
               : memory.resolve(address_of(pointer_), bytes_, -1).data + offset();
  }

  HostUse use(bool written) const {
    if (allocation_ == nullptr) {
      return {pointer_, bytes_, written};
    }
    const auto page = static_cast<std::size_t>(getpagesize());
    const std::size_t first = (offset() + page - 1) / page * page;
    const std::size_t end = offset() + bytes_;
    const std::size_t last = (end == allocation_->size ? end + page - 1 : end) / page * page;
    return {pointer_, bytes_, written, pointer_ - offset() + first, last - std::min(first, last)};
  }

private:
  std::byte* pointer_;
  std::size_t bytes_;
  Allocation* allocation_ = nullptr;
};

void run_copy(Simulator& simulator, const End& from, const End& to, std::size_t bytes) {
  Memory& memory = simulator.memory;
  const std::byte* const source = from.data(memory);
  std::byte* const target = to.data(memory);
  const bool within_device = !from.is_on_host() && !to.is_on_host();
  if (within_device) {
    memory.note_unchecked_read(*from.allocation(), from.offset(), bytes);
  } else if (from.allocation() != nullptr) {
    memory.note_read(*from.allocation(), from.offset(), bytes);
  }
  if (to.allocation() != nullptr) {
    memory.note_write(*to.allocation(), to.offset(), bytes);
  }
  if (within_device) {
    std::memmove(&to.allocation()->initialised[to.offset()],
                 &from.allocation()->initialised[from.offset()], bytes);
  }
  std::memmove(target, source, bytes);

  Counts& totals = simulator.ledger.totals;
  std::int64_t& crossing = to.is_on_host() ? totals.bytes_to_host : totals.bytes_to_device;
  (within_device ? totals.bytes_within_device : crossing) += static_cast<std::int64_t>(bytes);
}

/// Returns whether the host is at one end.
bool enqueue_copy(Simulator& simulator, void* target, const void* source, std::size_t bytes,
                  cudaMemcpyKind kind, Stream& stream) {
  if (bytes == 0) {
    return false;
  }
  const auto said_device = [&](cudaMemcpyKind one_way) -> std::optional<bool> {
    return kind == cudaMemcpyDefault
               ? std::nullopt
               : std::optional(kind == one_way || kind == cudaMemcpyDeviceToDevice);
  };
  const End from(simulator.memory, source, bytes, said_device(cudaMemcpyDeviceToHost));
  const End to(simulator.memory, target, bytes, said_device(cudaMemcpyHostToDevice));
  Work work{"a copy", [&simulator, from, to, bytes] { run_copy(simulator, from, to, bytes); },
            false};
  if (to.is_on_host() || from.is_on_host()) {
    work.host = to.is_on_host() ? to.use(true) : from.use(false);
  }
  const bool with_host = work.host.has_value();
  simulator.scheduler.enqueue(stream, std::move(work));
  return with_host;
}

}  // namespace
}  // namespace gpusim

using gpusim::Allocation;
using gpusim::answer;
using gpusim::Simulator;

cudaError_t cudaMalloc(void** devPtr, size_t size) {
  return gpusim::allocate(devPtr, size, Allocation::Kind::device);
}

cudaError_t cudaMallocAsync(void** devPtr, size_t size, cudaStream_t /*hStream*/) {
  return gpusim::allocate(devPtr, size, Allocation::Kind::device, true);
}

cudaError_t cudaFreeAsync(void* devPtr, cudaStream_t hStream) {
  return gpusim::deallocate(devPtr, false, hStream);
}

cudaError_t cudaMallocManaged(void** devPtr, size_t size, unsigned /*flags*/) {
  return gpusim::allocate(devPtr, size, Allocation::Kind::managed);
}

cudaError_t cudaMallocHost(void** ptr, size_t size) {
  return gpusim::allocate(ptr, size, Allocation::Kind::pinned);
}

cudaError_t cudaHostAlloc(void** pHost, size_t size, unsigned /*flags*/) {
  return cudaMallocHost(pHost, size);
}

cudaError_t cudaFree(void* devPtr) { return gpusim::deallocate(devPtr, false); }
cudaError_t cudaFreeHost(void* ptr) { return gpusim::deallocate(ptr, true); }

cudaError_t cudaMemGetInfo(size_t* free, size_t* total) {
  return answer([&](Simulator& simulator) {
    *free = gpusim::free_bytes(simulator);
    *total = simulator.settings.device_bytes;
  });
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* ptr) {
  return answer([&](Simulator& simulator) {
    *attributes = {};
    attributes->device = cudaInvalidDeviceId;
    const Allocation* const allocation = simulator.memory.find(ptr);
    if (allocation == nullptr || !allocation->live ||
        !allocation->contains(gpusim::address_of(ptr), 1)) {
      return;
    }
    const bool pinned = allocation->kind == Allocation::Kind::pinned;
    const cudaMemoryType visible = pinned ? cudaMemoryTypeHost : cudaMemoryTypeManaged;
    attributes->type = allocation->is_host_visible() ? visible : cudaMemoryTypeDevice;
    attributes->device = allocation->device;
    attributes->devicePointer = const_cast<void*>(ptr);
    attributes->hostPointer = allocation->is_host_visible() ? attributes->devicePointer : nullptr;
  });
}

cudaError_t cudaMemcpyAsync(void* dst, const void* src, size_t count, cudaMemcpyKind kind,
                            cudaStream_t stream) {
  return answer([&](Simulator& simulator) {
    gpusim::enqueue_copy(simulator, dst, src, count, kind, simulator.stream(stream));
  });
}

cudaError_t cudaMemcpy(void* dst, const void* src, size_t count, cudaMemcpyKind kind) {
  return answer([&](Simulator& simulator) {
    simulator.scheduler.forbid_during_capture("cudaMemcpy");
    gpusim::Stream& legacy = simulator.stream(nullptr);
    if (gpusim::enqueue_copy(simulator, dst, src, count, kind, legacy)) {
      simulator.scheduler.wait_for(legacy);
    }
  });
}

cudaError_t cudaMemsetAsync(void* devPtr, int value, size_t count, cudaStream_t stream) {
  return answer([&](Simulator& simulator) {
    if (count == 0) {
      return;
    }
    const gpusim::End target(simulator.memory, devPtr, count, true);
    const auto fill = [&memory = simulator.memory, target, value, count] {
      std::memset(target.data(memory), value, count);
      memory.note_write(*target.allocation(), target.offset(), count);
    };
    simulator.scheduler.enqueue(simulator.stream(stream), {"a fill", fill, false});
  });
}

cudaError_t cudaMemset(void* devPtr, int value, size_t count) {
  return cudaMemsetAsync(devPtr, value, count, nullptr);
}
