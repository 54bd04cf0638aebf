// Chooses the device that a problem runs on, and makes the executor or the solver for it.
#pragma once

#include <memory>
#include <string>

#include "matrix/entries.hpp"
#include "options/names.hpp"
#include "solve/linear_solver.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {

/// Returns the calling thread's CUDA device. Throws DeviceError if there is none.
Device current_cuda_device();

/// Where the inputs of a problem are stored, and its size, which decide the default device.
struct MemoryLocation {
  bool on_device = false;
  /// Whether some input is a host function, whose vectors would cross the bus in every iteration.
  bool host_functions = false;
  /// The numbers that one pass over the problem reads.
  Index work = 0;

  template <class T>
  void add(const Matrix<T>& matrix) {
    on_device = on_device || matrix.memory() == Memory::device;
    host_functions = host_functions || std::holds_alternative<MatrixFree<T>>(matrix.form());
    // The vectors of an iteration count too.
    constexpr Index work_per_row = 6;
    work += product_entries(matrix) + work_per_row * matrix.rows();
  }
};

struct DeviceChoice {
  Device device;
  /// Whether the CPU may take over if the GPU fails.
  bool may_fall_back = false;

  friend bool operator==(const DeviceChoice&, const DeviceChoice&) = default;
};

/// A problem on the host that is too small to gain from a GPU stays on the CPU, and CUDA is not
/// started for it, unless the options have a stream.
DeviceChoice choose_device(Device asked, MemoryLocation inputs, Stream stream = nullptr);

/// The device that a problem ran on in the end.
struct Placement {
  Device device;
  /// Why that is not the chosen device. It is empty if there was no fallback.
  std::string fallback_reason{};

  void put_into(Result& result) const;
};

/// Returns the placement on the CPU of a problem that the GPU `failed` could not take.
Placement stand_in_for(Device failed, const ResourceError& error);

/// Makes a GPU current for as long as the result lives. Throws DeviceError if it does not exist.
std::shared_ptr<void> select_device(Device device);

/// Calls work(device) with the chosen device current. If that throws ResourceError and the choice
/// allows, it is called again for the CPU.
Placement run_placed(DeviceChoice choice, const std::function<void(Device)>& work);

/// Makes an executor on the device, which must be current.
template <class T>
std::unique_ptr<Executor<T>> make_executor(const ExecutorSetup& setup, Device device);

/// Makes a solver on the device, which must be current. It selects that device again to be
/// destroyed.
template <class T>
std::shared_ptr<LinearSolver<T>> make_solver(const SystemSetup<T>& setup, Device device);

/// Calls work(space) through run_placed(), for work that keeps nothing between calls.
template <class T, class Work>
Placement with_space(const ExecutorSetup& setup, DeviceChoice choice, const Work& work) {
  return run_placed(choice, [&](Device device) {
    const auto executor = make_executor<T>(setup, device);
    run_and_wait(executor->space(), [&] { work(executor->space()); });
  });
}

}  // namespace thalweg::detail
