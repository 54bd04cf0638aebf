// The way from a back end's memory to that of other ranks.
#pragma once

#include "base/comm.hpp"
#include "base/interface.hpp"

namespace thalweg::detail {

/// Its work takes its place among the back end's, and so may run later. The calls are those of
/// Ranks, with arrays in back-end memory but `beside` on the host.
class DeviceComm : public Interface {
public:
  explicit DeviceComm(Comm& comm) : comm_(comm) {}

  Comm& comm() const { return comm_; }

  /// As they stand, for host memory.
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
