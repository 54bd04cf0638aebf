#include "api/devices.hpp"

#include "thalweg/error.hpp"

namespace thalweg::detail {

Device current_cuda_device() { throw DeviceError("this build of Thalweg has no CUDA back end"); }

template <class T>
Device choose_device(const EngineSetup<T>& setup) {
  const bool needs_cuda =
      setup.device.kind == Device::Kind::cuda || setup.matrix.memory() == Memory::device ||
      (setup.custom_preconditioner && setup.custom_preconditioner->memory() == Memory::device);
  return needs_cuda ? current_cuda_device() : Device::cpu();
}

template <class T>
std::unique_ptr<Engine<T>> make_engine(const EngineSetup<T>& setup) {
  return make_cpu_engine(setup);
}

template Device choose_device(const EngineSetup<float>&);
template Device choose_device(const EngineSetup<double>&);
template std::unique_ptr<Engine<float>> make_engine(const EngineSetup<float>&);
template std::unique_ptr<Engine<double>> make_engine(const EngineSetup<double>&);

}  // namespace thalweg::detail
