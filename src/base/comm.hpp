// The processes that share a problem, as the host sees them.
#pragma once

#include <cstddef>
#include <exception>
#include <functional>
#include <span>
#include <vector>

#include "base/interface.hpp"
#include "base/range.hpp"

namespace thalweg::detail {

/// Thrown where a rank learns that another has failed. It is no Error, so that nothing recovers
/// from it, and Comm::fail() replaces it by the cause.
class Interrupted : public std::exception {
public:
  const char* what() const noexcept override { return "another rank has failed"; }
};

/// What a product needs from other ranks, and they from this one. If a rank lists another, that one
/// lists it too.
struct Halo {
  struct Neighbour {
    int rank;
    /// Positions in the two arrays of an exchange. Either may be empty.
    Range sent;
    Range received;
  };

  std::vector<Neighbour> neighbours;

  Index sent() const { return neighbours.empty() ? 0 : neighbours.back().sent.end; }
  Index received() const { return neighbours.empty() ? 0 : neighbours.back().received.end; }
};

/// Every rank must make the same calls in the same order, until one calls fail() instead. All that
/// involve every rank begin with a sum of one fixed shape, which a failing rank can join without
/// knowing what the others are at. There they throw Interrupted.
class Comm : public Interface {
public:
  /// Bytes for, or from, each rank.
  using AllToAllBuffers = std::vector<std::vector<std::byte>>;

  virtual int rank() const = 0;
  virtual int count() const = 0;
  /// Among those on the same machine.
  virtual int rank_on_node() const = 0;
  virtual int count_on_node() const = 0;

  /// These replace each item by its total. `beside` is a few numbers that cost nothing more.
  virtual void sum(std::span<double> items) = 0;
  virtual void sum_vector(void* items, Index length, Index item_bytes,
                          std::span<double> beside) = 0;

  virtual std::vector<Index> gather(Index own) = 0;
  virtual AllToAllBuffers alltoallv(const AllToAllBuffers& buffers) = 0;

  /// Between these the arrays must be left alone. From a rank that has failed, nothing arrives.
  virtual void begin_exchange(const Halo& halo, const void* sent, void* received,
                              Index item_bytes) = 0;
  virtual void end_exchange() = 0;

  /// For ranks that also wait for each other on their devices: from now on a failure is announced.
  virtual void arm_alarm() = 0;
  virtual bool is_alarmed() = 0;

  /// Calls clean_up(), meets the other ranks, and throws `failure`; or if that is Interrupted, the
  /// like of the first rank's that failed. Afterwards the ranks can go on.
  [[noreturn]] virtual void fail(const std::exception_ptr& failure,
                                 const std::function<void()>& clean_up) = 0;
  virtual bool is_failing() const = 0;

  void agree() { sum({}); }
  double total(double own) {
    sum({&own, 1});
    return own;
  }
  bool any(bool own) { return total(own ? 1 : 0) > 0; }
  bool all(bool own) { return !any(!own); }
};

}  // namespace thalweg::detail
