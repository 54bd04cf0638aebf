// Settles which device a problem runs on, and makes the engine for it.
#pragma once

#include <memory>
#include <string>

#include "methods/engine.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

/// The calling thread's CUDA device. Throws DeviceError if there is none.
Device current_cuda_device();

struct DeviceChoice {
  Device device;
  /// Whether the CPU will do instead, should the GPU fail.
  bool may_fall_back = false;

  friend bool operator==(const DeviceChoice&, const DeviceChoice&) = default;
};

/// From the device that `setup` asks for, and from where its matrices live.
template <class T>
DeviceChoice choose_device(const EngineSetup<T>& setup);

template <class T>
struct PlacedEngine {
  std::unique_ptr<Engine<T>> engine;
  Device device;
  /// Why it is not on the chosen device; empty if it is.
  std::string excuse{};
};

template <class T>
PlacedEngine<T> make_engine(EngineSetup<T> setup, DeviceChoice choice);

/// An engine on the CPU, in the place of one that has failed on `device`.
template <class T>
PlacedEngine<T> make_stand_in(const EngineSetup<T>& setup, Device device, const Error& failure);

}  // namespace thalweg::detail
