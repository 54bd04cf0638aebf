// Settles which device a problem runs on, and makes the engine or the space for it.
#pragma once

#include <memory>
#include <string>

#include "options/names.hpp"
#include "solve/engine.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

/// The calling thread's CUDA device. Throws DeviceError if there is none.
Device current_cuda_device();

/// Where the inputs of a problem are.
struct MemoryLocation {
  bool on_device = false;
  /// A function on the host would have its vectors cross the bus at every step.
  bool host_functions = false;

  template <class T>
  void add(const Matrix<T>& matrix) {
    on_device = on_device || matrix.memory() == Memory::device;
    host_functions = host_functions || std::holds_alternative<MatrixFree<T>>(matrix.form());
  }
};

struct DeviceChoice {
  Device device;
  /// Whether the CPU will do instead, should the GPU fail.
  bool may_fall_back = false;

  friend bool operator==(const DeviceChoice&, const DeviceChoice&) = default;
};

DeviceChoice choose_device(Device asked, MemoryLocation inputs);

/// Where a problem has ended up.
struct Placement {
  Device device;
  /// Why that is not the chosen device; empty if it is.
  std::string fallback_reason{};

  void put_into(Result& result) const;
};

/// The CPU, in the place of a device that has failed.
Placement stand_in_for(Device device, const Error& failure);

template <class T>
struct PlacedEngine {
  std::unique_ptr<Engine<T>> engine;
  Placement placement;
};

template <class T>
PlacedEngine<T> make_engine(EngineSetup<T> setup, DeviceChoice choice);

/// An engine on the CPU, in the place of one that has failed on `device`.
template <class T>
PlacedEngine<T> make_stand_in(const EngineSetup<T>& setup, Device device, const Error& failure);

/// Calls work(space) on the chosen device, and again on the CPU if that fails and may be replaced.
template <class T>
Placement with_space(SpaceSetup setup, DeviceChoice choice, const SpaceWork<T>& work);

}  // namespace thalweg::detail
