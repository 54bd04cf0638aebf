// The devices on which a problem can be solved.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

struct CUstream_st;

namespace thalweg {

/// A CUDA stream. This is the same type as cudaStream_t, declared without the toolkit's headers.
using Stream = CUstream_st*;

/// Identifies the CPU or a CUDA device. The default, `automatic`, leaves the choice to the library,
/// which keeps small problems in host memory on the CPU.
struct Device {
  enum class Kind { automatic, cpu, cuda };

  Kind kind = Kind::automatic;
  /// The ordinal of a CUDA device.
  int index = 0;

  static constexpr Device cpu() { return {.kind = Kind::cpu}; }
  static constexpr Device cuda(int index = 0) { return {.kind = Kind::cuda, .index = index}; }

  friend bool operator==(const Device&, const Device&) = default;
};

/// Returns "auto", "cpu" or "cuda:N".
std::string to_string(Device device);

/// Parses "auto", "cpu", "cuda" or "cuda:N". Throws InvalidInput for anything else.
Device parse_device(std::string_view text);

/// Returns the maximum number of threads that a run on the CPU uses if Options::threads is 0.
int cpu_threads();

struct CudaDeviceInfo {
  Device device;
  std::string name;
  /// The compute capability times ten: 86 stands for 8.6.
  int compute_capability = 0;
  std::int64_t memory_bytes = 0;
};

/// Returns the CUDA devices in the order of their ordinals. If there is none, it throws a
/// DeviceError that gives the reason.
std::vector<CudaDeviceInfo> cuda_devices();

}  // namespace thalweg
