#include "api/devices.hpp"

#include <omp.h>

#include "api/cuda_plugin.hpp"
#include "thalweg/error.hpp"

namespace thalweg {

int cpu_threads() { return omp_get_max_threads(); }

std::vector<CudaDeviceInfo> cuda_devices() { return detail::cuda_plugin().list_devices(); }

}  // namespace thalweg

namespace thalweg::detail {
namespace {

template <class T, class Test>
bool any_matrix(const EngineSetup<T>& setup, const Test& test) {
  return test(setup.matrix) || (setup.custom_preconditioner && test(*setup.custom_preconditioner));
}

template <class T>
std::unique_ptr<Engine<T>> make_plugin_engine(const EngineSetup<T>& setup) {
  if constexpr (std::is_same_v<T, float>) {
    return cuda_plugin().make_float_engine(setup);
  } else {
    return cuda_plugin().make_double_engine(setup);
  }
}

}  // namespace

Device current_cuda_device() { return Device::cuda(cuda_plugin().current_device()); }

template <class T>
DeviceChoice choose_device(const EngineSetup<T>& setup) {
  const bool on_device =
      any_matrix(setup, [](const Matrix<T>& matrix) { return matrix.memory() == Memory::device; });
  if (setup.device.kind == Device::Kind::cpu && on_device) {
    throw InvalidInput("a matrix is in device memory, but the options ask for the CPU");
  }
  if (setup.device.kind != Device::Kind::automatic) {
    return {setup.device};
  }
  if (on_device) {
    return {current_cuda_device()};
  }
  // An operator on the host would have its vectors cross the bus at every step.
  if (any_matrix(setup, [](const Matrix<T>& matrix) {
        return std::holds_alternative<MatrixFree<T>>(matrix.form());
      })) {
    return {Device::cpu()};
  }
  try {
    return {current_cuda_device(), true};
  } catch (const DeviceError&) {
    return {Device::cpu()};
  }
}

template <class T>
PlacedEngine<T> make_engine(EngineSetup<T> setup, DeviceChoice choice) {
  setup.device = choice.device;
  if (choice.device.kind == Device::Kind::cpu) {
    return {make_cpu_engine(setup), Device::cpu()};
  }
  try {
    return {make_plugin_engine(setup), choice.device};
  } catch (const ResourceError& error) {
    if (!choice.may_fall_back) {
      throw;
    }
    return make_stand_in(setup, choice.device, error);
  }
}

template <class T>
PlacedEngine<T> make_stand_in(const EngineSetup<T>& setup, Device device, const Error& failure) {
  return {make_cpu_engine(setup), Device::cpu(),
          "The CPU stood in for " + to_string(device) + ": " + failure.what()};
}

template DeviceChoice choose_device(const EngineSetup<float>&);
template DeviceChoice choose_device(const EngineSetup<double>&);
template PlacedEngine<float> make_engine(EngineSetup<float>, DeviceChoice);
template PlacedEngine<double> make_engine(EngineSetup<double>, DeviceChoice);
template PlacedEngine<float> make_stand_in(const EngineSetup<float>&, Device, const Error&);
template PlacedEngine<double> make_stand_in(const EngineSetup<double>&, Device, const Error&);

}  // namespace thalweg::detail
