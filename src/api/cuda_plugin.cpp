// The entry point of the CUDA plugin.
#include "api/cuda_plugin.hpp"

#include <fmt/core.h>

#include "base/plugin.hpp"
#include "cuda/batches.hpp"
#include "cuda/handles.hpp"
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

std::shared_ptr<void> select_device(Device device) {
  const int count = count_devices();
  if (device.index < 0 || device.index >= count) {
    throw DeviceError(fmt::format("there is no {}; the last CUDA device is cuda:{}",
                                  to_string(device), count - 1));
  }
  return std::make_shared<cuda::DeviceScope>(device.index);
}

template <class T>
constexpr CudaPlugin::ForType<T> for_type{make_cuda_executor<T>, cuda::solve_members<T>};

constexpr CudaPlugin table{list_devices,
                           current_device,
                           select_device,
                           {for_type<float>, for_type<double>},
                           cuda::fit_members};

}  // namespace

extern "C" const PluginEntry thalweg_plugin{build_hash, &table};

}  // namespace thalweg::detail
