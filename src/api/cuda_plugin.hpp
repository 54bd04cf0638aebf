// The interface between the library and its CUDA plugin. The plugin is loaded on first use, so that
// a run on the CPU never loads NVIDIA's libraries.
#pragma once

#include <memory>
#include <tuple>
#include <vector>

#include "common/batch_share.hpp"
#include "common/fit_job.hpp"
#include "common/member_job.hpp"
#include "solve/executor.hpp"

namespace thalweg::detail {

/// Every function throws DeviceError, with the reason, if there is no usable device.
struct CudaPlugin {
  template <class T>
  struct ForType {
    std::unique_ptr<Executor<T>> (*make_executor)(const ExecutorSetup&);
    void (*solve_members)(const MemberJob<T>&, MemberMemory, BatchShare&);
  };

  std::vector<CudaDeviceInfo> (*list_devices)();
  int (*current_device)();
  /// Makes a device current for as long as the result lives. The functions below work on that
  /// device.
  std::shared_ptr<void> (*select_device)(Device);
  std::tuple<ForType<float>, ForType<double>> for_types;
  void (*fit_members)(const FitJob&, BatchShare&);

  template <class T>
  const ForType<T>& of() const {
    return std::get<ForType<T>>(for_types);
  }
};

/// Loads the plugin, once. Throws DeviceError, with the reason, if that fails.
const CudaPlugin& cuda_plugin();

}  // namespace thalweg::detail
