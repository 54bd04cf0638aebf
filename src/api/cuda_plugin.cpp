// The entry point of the CUDA plugin.
#include "api/cuda_plugin.hpp"

#include <fmt/core.h>

#include "cuda/check.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

int count_devices() {
  int count = 0;
  const cudaError_t status = cudaGetDeviceCount(&count);
  if (status != cudaSuccess || count == 0) {
    cudaGetLastError();
    throw DeviceError("no CUDA device: " +
                      cuda::describe(status != cudaSuccess ? status : cudaErrorNoDevice));
  }
  return count;
}

std::vector<CudaDeviceInfo> list_devices() {
  std::vector<CudaDeviceInfo> devices;
  const int count = count_devices();
  for (int index = 0; index < count; ++index) {
    cudaDeviceProp properties{};
    cuda::check(cudaGetDeviceProperties(&properties, index), "asking about a device");
    devices.push_back({.device = Device::cuda(index),
                       .name = properties.name,
                       .compute_capability = 10 * properties.major + properties.minor,
                       .memory_bytes = static_cast<Index>(properties.totalGlobalMem)});
  }
  return devices;
}

int current_device() {
  count_devices();
  int index = 0;
  cuda::check(cudaGetDevice(&index), "asking for the current device");
  return index;
}

template <class T>
std::unique_ptr<Engine<T>> make_engine(const EngineSetup<T>& setup) {
  const int count = count_devices();
  if (setup.device.index < 0 || setup.device.index >= count) {
    throw DeviceError(fmt::format("there is no {}; the last CUDA device is cuda:{}",
                                  to_string(setup.device), count - 1));
  }
  return make_cuda_engine(setup);
}

}  // namespace

extern "C" const CudaPlugin thalweg_cuda_plugin{THALWEG_VERSION, list_devices, current_device,
                                                make_engine<float>, make_engine<double>};

}  // namespace thalweg::detail
