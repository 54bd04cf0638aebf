// Settles which device a problem runs on, and makes the engine for it.
#pragma once

#include <memory>

#include "methods/engine.hpp"

namespace thalweg::detail {

/// The calling thread's CUDA device. Throws DeviceError if there is none.
Device current_cuda_device();

/// Settles `setup.device`, from what was asked for and where the matrices live.
template <class T>
Device choose_device(const EngineSetup<T>& setup);

/// For a settled device.
template <class T>
std::unique_ptr<Engine<T>> make_engine(const EngineSetup<T>& setup);

}  // namespace thalweg::detail
