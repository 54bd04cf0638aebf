#include "api/devices.hpp"

#include <omp.h>

#include <cstdlib>

#include "api/cuda_plugin.hpp"
#include "base/memory.hpp"
#include "base/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg {

int cpu_threads() { return omp_get_max_threads(); }

std::vector<CudaDeviceInfo> cuda_devices() { return detail::cuda_plugin().list_devices(); }

}  // namespace thalweg

namespace thalweg::detail {
namespace {

/// Below this a pass takes the CPU some tens of microseconds, which is what a GPU's launches and
/// waits do. Starting CUDA takes as long as thousands of such passes.
constexpr double default_least_gpu_work = 250000;

double least_gpu_work() {
  const char* const text = std::getenv("THALWEG_LEAST_GPU_WORK");
  if (text == nullptr || *text == 0) {
    return default_least_gpu_work;
  }
  const std::optional<double> given = parse_real(text);
  if (!given || !(*given >= 0)) {
    throw InvalidInput("THALWEG_LEAST_GPU_WORK must be a number that is not negative, but is '" +
                       std::string(text) + "'");
  }
  return *given;
}

}  // namespace

Device current_cuda_device() { return Device::cuda(cuda_plugin().current_device()); }

DeviceChoice choose_device(Device asked, MemoryLocation inputs, Stream stream) {
  if (asked.kind == Device::Kind::cpu && inputs.on_device) {
    throw InvalidInput("an input is in device memory, but the options ask for the CPU");
  }
  if (asked.kind != Device::Kind::automatic) {
    return {asked};
  }
  if (inputs.on_device) {
    return {current_cuda_device()};
  }
  if (inputs.host_functions ||
      (stream == nullptr && static_cast<double>(inputs.work) < least_gpu_work())) {
    return {Device::cpu()};
  }
  try {
    return {current_cuda_device(), true};
  } catch (const DeviceError&) {
    return {Device::cpu()};
  }
}

void Placement::put_into(Result& result) const {
  result.device = device;
  if (!fallback_reason.empty()) {
    result.message += (result.message.ends_with('.') ? " " : ". ") + fallback_reason;
  }
}

Placement stand_in_for(Device failed, const ResourceError& error) {
  return {Device::cpu(), "The CPU stood in for " + to_string(failed) + ": " + error.what()};
}

std::shared_ptr<void> select_device(Device device) {
  return device.kind == Device::Kind::cuda ? cuda_plugin().select_device(device) : nullptr;
}

Placement run_placed(DeviceChoice choice, const std::function<void(Device)>& work) {
  Placement placement;
  try {
    const auto selected = select_device(choice.device);
    work(choice.device);
    return {choice.device};
  } catch (const ResourceError& error) {
    if (!choice.may_fall_back) {
      throw;
    }
    placement = stand_in_for(choice.device, error);
  }
  work(placement.device);
  return placement;
}

template <class T>
std::unique_ptr<Executor<T>> make_executor(const ExecutorSetup& setup, Device device) {
  return device.kind == Device::Kind::cuda ? cuda_plugin().of<T>().make_executor(setup)
                                           : make_cpu_executor<T>(setup);
}

template <class T>
std::shared_ptr<LinearSolver<T>> make_solver(const SystemSetup<T>& setup, Device device) {
  const Index size = setup.matrix.rows();
  if (device.kind == Device::Kind::cpu) {
    // Vectors count against the memory that is left only once they are written to, which is too
    // late.
    constexpr std::size_t least_vectors = 4;
    cpu::require_memory("the solve", least_vectors * size * sizeof(T));
  }
  Comm* const comm = setup.partition ? setup.partition->comm.get() : nullptr;
  auto executor = make_executor<T>(
      {size, product_entries(setup.matrix), setup.stream, setup.threads, comm}, device);
  const auto destroy = [device](LinearSolver<T>* solver) {
    std::unique_ptr<LinearSolver<T>> owned(solver);
    try {
      const auto selected = select_device(device);
      owned.reset();
    } catch (const std::exception&) {
      // The device is lost, and the host's share can be released from anywhere.
      owned.reset();
    }
  };
  return {new LinearSolver<T>(std::move(executor), setup), destroy};
}

template std::unique_ptr<Executor<float>> make_executor(const ExecutorSetup&, Device);
template std::unique_ptr<Executor<double>> make_executor(const ExecutorSetup&, Device);
template std::shared_ptr<LinearSolver<float>> make_solver(const SystemSetup<float>&, Device);
template std::shared_ptr<LinearSolver<double>> make_solver(const SystemSetup<double>&, Device);

}  // namespace thalweg::detail
