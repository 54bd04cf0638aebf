// The CUDA back end is a library of its own, loaded on first use, so that a run on the CPU never
// loads NVIDIA's. This is what the two libraries agree on.
#pragma once

#include <memory>
#include <vector>

#include "methods/engine.hpp"

namespace thalweg::detail {

/// Every function throws DeviceError, with the reason, if there is no usable device.
struct CudaPlugin {
  /// The version of Thalweg that it was built from.
  const char* version;
  std::vector<CudaDeviceInfo> (*list_devices)();
  int (*current_device)();
  std::unique_ptr<Engine<float>> (*make_float_engine)(const EngineSetup<float>&);
  std::unique_ptr<Engine<double>> (*make_double_engine)(const EngineSetup<double>&);
};

/// Loads the plugin, once. Throws DeviceError, with the reason, if that fails.
const CudaPlugin& cuda_plugin();

/// Defined in the plugin, for a device that exists.
template <class T>
std::unique_ptr<Engine<T>> make_cuda_engine(const EngineSetup<T>& setup);

}  // namespace thalweg::detail
