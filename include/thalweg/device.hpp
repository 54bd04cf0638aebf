// Where a problem is solved.
#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

struct CUstream_st;

namespace thalweg {

/// The same type as cudaStream_t, declared without the toolkit's headers.
using Stream = CUstream_st*;

/// The CPU, a CUDA device, or the library's choice.
struct Device {
  enum class Kind { automatic, cpu, cuda };

  Kind kind = Kind::automatic;
  /// The CUDA ordinal.
  int index = 0;

  static constexpr Device cpu() { return {.kind = Kind::cpu}; }
  static constexpr Device cuda(int index = 0) { return {.kind = Kind::cuda, .index = index}; }

  friend bool operator==(const Device&, const Device&) = default;
};

/// "auto", "cpu" or "cuda:N".
std::string to_string(Device device);

/// Reads "auto", "cpu", "cuda" or "cuda:N". Throws InvalidInput for anything else.
Device parse_device(std::string_view text);

/// The most threads that a solve on the CPU uses, unless its options say otherwise.
int cpu_threads();

struct CudaDeviceInfo {
  Device device;
  std::string name;
  /// 86 stands for 8.6.
  int compute_capability = 0;
  std::int64_t memory_bytes = 0;
};

/// The CUDA devices, in order. Throws DeviceError, with the reason, if there is none.
std::vector<CudaDeviceInfo> cuda_devices();

}  // namespace thalweg
