#include "api/devices.hpp"

#include <omp.h>

#include "api/cuda_plugin.hpp"
#include "thalweg/error.hpp"

namespace thalweg {

int cpu_threads() { return omp_get_max_threads(); }

std::vector<CudaDeviceInfo> cuda_devices() { return detail::cuda_plugin().list_devices(); }

}  // namespace thalweg

namespace thalweg::detail {

Placement stand_in_for(Device device, const Error& failure) {
  return {Device::cpu(), "The CPU stood in for " + to_string(device) + ": " + failure.what()};
}

Device current_cuda_device() { return Device::cuda(cuda_plugin().current_device()); }

DeviceChoice choose_device(Device asked, MemoryLocation inputs) {
  if (asked.kind == Device::Kind::cpu && inputs.on_device) {
    throw InvalidInput("an input is in device memory, but the options ask for the CPU");
  }
  if (asked.kind != Device::Kind::automatic) {
    return {asked};
  }
  if (inputs.on_device) {
    return {current_cuda_device()};
  }
  if (inputs.host_functions) {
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

template <class T>
PlacedEngine<T> make_engine(EngineSetup<T> setup, DeviceChoice choice) {
  setup.device = choice.device;
  if (choice.device.kind == Device::Kind::cpu) {
    return {make_cpu_engine(setup), {Device::cpu()}};
  }
  try {
    return {cuda_plugin().of<T>().make_engine(setup), {choice.device}};
  } catch (const ResourceError& error) {
    if (!choice.may_fall_back) {
      throw;
    }
    return make_stand_in(setup, choice.device, error);
  }
}

template <class T>
PlacedEngine<T> make_stand_in(const EngineSetup<T>& setup, Device device, const Error& failure) {
  return {make_cpu_engine(setup), stand_in_for(device, failure)};
}

template <class T>
Placement with_space(SpaceSetup setup, DeviceChoice choice, const SpaceWork<T>& work) {
  Placement placement{Device::cpu()};
  if (choice.device.kind == Device::Kind::cuda) {
    try {
      cuda_plugin().of<T>().with_space(setup, choice.device, work);
      return {choice.device};
    } catch (const ResourceError& error) {
      if (!choice.may_fall_back) {
        throw;
      }
      placement = stand_in_for(choice.device, error);
    }
  }
  with_cpu_space(setup, work);
  return placement;
}

template PlacedEngine<float> make_engine(EngineSetup<float>, DeviceChoice);
template PlacedEngine<double> make_engine(EngineSetup<double>, DeviceChoice);
template PlacedEngine<float> make_stand_in(const EngineSetup<float>&, Device, const Error&);
template PlacedEngine<double> make_stand_in(const EngineSetup<double>&, Device, const Error&);
template Placement with_space(SpaceSetup, DeviceChoice, const SpaceWork<float>&);
template Placement with_space(SpaceSetup, DeviceChoice, const SpaceWork<double>&);

}  // namespace thalweg::detail
