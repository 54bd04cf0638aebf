// The one simulated machine of a process, and the frame around every call into it.
#pragma once

#include <functional>
#include <mutex>

#include "runtime/scheduler.hpp"
#include "runtime/settings.hpp"

namespace gpusim {

struct Simulator {
  std::recursive_mutex mutex;
  Settings settings;
  Memory memory;
  RaceDetector races;
  Ledger ledger;
  Scheduler scheduler{memory, ledger};

  Stream& stream(cudaStream_t handle);
  /// The same for work that needs the stream to be of the current device.
  Stream& own_stream(cudaStream_t handle);
};

Simulator& simulator();

/// What the runtime keeps for each thread of the host.
struct ThreadState {
  int device = 0;
  cudaError_t last_error = cudaSuccess;
};

ThreadState& this_thread();

/// Runs a call under the lock, and turns a Fault or a Refusal into its status. It is refused if
/// there is no device, or the device has been lost.
cudaError_t answer(const std::function<void(Simulator&)>& call);

/// The same for a call that runs on a lost device too, such as one that releases something.
cudaError_t answer_even_if_lost(const std::function<void(Simulator&)>& call);

/// Makes an object that is a leak unless it is given to release().
template <class Object>
Object* create(Simulator& simulator, Object object, std::string description) {
  auto* const created = new Object(std::move(object));
  simulator.ledger.open(created, std::move(description));
  return created;
}

template <class Object>
cudaError_t release(const Object* object, std::string_view what) {
  return answer_even_if_lost([&](Simulator& simulator) {
    simulator.ledger.expect_open(object, what);
    simulator.ledger.close(object);
    delete object;
  });
}

}  // namespace gpusim
