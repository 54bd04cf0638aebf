// The way from a back end's memory to that of other ranks.
#pragma once

#include "base/comm.hpp"

namespace thalweg::detail {

/// Its work takes its place among the back end's, and so may run later. The calls are those of
/// Ranks, with arrays in back-end memory but `beside` on the host.
class Link {
public:
  explicit Link(Ranks& ranks) : ranks_(ranks) {}
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  virtual ~Link() = default;

  Ranks& ranks() const { return ranks_; }

  /// As they stand, for host memory.
  virtual void sum(std::span<double> items) { ranks_.sum(items); }
  virtual void sum_vector(void* items, Index length, Index item_bytes, std::span<double> beside) {
    ranks_.sum_vector(items, length, item_bytes, beside);
  }
  virtual void begin_exchange(const Halo& halo, const void* sent, void* received,
                              Index item_bytes) {
    ranks_.begin_exchange(halo, sent, received, item_bytes);
  }
  virtual void end_exchange() { ranks_.end_exchange(); }

private:
  Ranks& ranks_;
};

}  // namespace thalweg::detail
