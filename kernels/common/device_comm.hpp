// The device communicator: allreduce and halo exchange for arrays in a back end's memory.
#pragma once

#include "base/comm.hpp"
#include "base/interface.hpp"

namespace thalweg::detail {

/// The calls mean what those of Comm do, but their arrays are in back-end memory, except for
/// `beside`, which is on the host. They are ordered with the back end's other work, and so may be
/// asynchronous. This base class forwards to Comm, which is right for host memory.
class DeviceComm : public Interface {
public:
  explicit DeviceComm(Comm& comm) : comm_(comm) {}

  Comm& comm() const { return comm_; }

  virtual void sum(std::span<double> items) { comm_.sum(items); }
  virtual void sum_vector(void* items, Index length, Index item_bytes, std::span<double> beside) {
    comm_.sum_vector(items, length, item_bytes, beside);
  }
  virtual void begin_exchange(const Halo& halo, const void* sent, void* received,
                              Index item_bytes) {
    comm_.begin_exchange(halo, sent, received, item_bytes);
  }
  virtual void end_exchange() { comm_.end_exchange(); }

private:
  Comm& comm_;
};

}  // namespace thalweg::detail
