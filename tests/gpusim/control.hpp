// How a test asks the simulator what happened, and makes it fail. It needs no linking.
#pragma once

#include <dlfcn.h>

#include <cstdint>
#include <string_view>

namespace gpusim {

/// The exit status of a process in which the simulator found a fault.
inline constexpr int fault_exit_status = 86;

/// Of the kernels and library calls that have run. Sectors have 32 bytes.
struct KernelCounts {
  std::int64_t launches = 0;
  /// Each is counted once in a launch, as a perfect cache would fetch it.
  std::int64_t sectors_read = 0;
  std::int64_t sectors_written = 0;
  /// Each is counted for every load or store of a warp, which shows coalescing.
  std::int64_t sectors_requested = 0;
};

struct Counts {
  KernelCounts kernels;
  std::int64_t graph_launches = 0;
  /// Calls that make the host wait for the device.
  std::int64_t synchronisations = 0;
  /// Of memory, library handles and executable graphs.
  std::int64_t allocations = 0;
  std::int64_t bytes_to_device = 0;
  std::int64_t bytes_to_host = 0;
  std::int64_t bytes_within_device = 0;
  /// Allocations, streams, events, graphs and handles that exist now.
  std::int64_t live_objects = 0;
};

enum class Failure {
  /// It reports that memory has run out.
  allocation,
  /// The call that launches a kernel or a graph is refused.
  launch,
  /// A kernel dies as it runs, and the device is lost for good.
  kernel,
};

class Control {
public:
  virtual Counts counts() = 0;
  /// For the kernels whose names contain `part`.
  virtual KernelCounts counts_of(std::string_view part) = 0;

  /// Makes the `n`th of these from now fail, counting from 1; none for 0. Returns whether the
  /// failure that was ordered before has happened.
  virtual bool fail(Failure what, std::int64_t n) = 0;

  /// For a test that provokes faults: returns how many were found, and forgives them.
  virtual int forgive_faults() = 0;

protected:
  ~Control() = default;
};

/// Null on a real GPU.
inline Control* control() {
  // A program that reaches CUDA only through the plugin does not see the runtime's symbols.
  static void* const runtime = dlopen("libcudart.so.13", RTLD_LAZY);
  const auto find = reinterpret_cast<Control* (*)()>(dlsym(runtime, "gpusim_control"));
  return find != nullptr ? find() : nullptr;
}

}  // namespace gpusim
