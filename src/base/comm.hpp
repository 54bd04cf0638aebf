// The communicator: collectives and halo exchange among the ranks that share a problem, for arrays
// in host memory.
#pragma once

#include <algorithm>
#include <cstddef>
#include <exception>
#include <functional>
#include <span>
#include <vector>

#include "base/interface.hpp"
#include "base/range.hpp"

namespace thalweg::detail {

/// Thrown where a rank learns that another has failed. It does not derive from Error, so that no
/// handler recovers from it. Comm::fail() replaces it by the cause.
class Interrupted : public std::exception {
public:
  const char* what() const noexcept override { return "another rank has failed"; }
};

/// The items of x that a distributed SpMV sends to other ranks and receives from them. If a rank
/// lists another as its neighbour, that one lists it too.
struct Halo {
  struct Neighbour {
    int rank;
    /// The neighbour's ranges in the send and receive arrays of an exchange. Either may be empty.
    Range sent;
    Range received;
  };

  std::vector<Neighbour> neighbours;

  Index sent() const { return neighbours.empty() ? 0 : neighbours.back().sent.end; }
  Index received() const { return neighbours.empty() ? 0 : neighbours.back().received.end; }

  /// Appends a neighbour, given how many items go each way.
  void add(int rank, Index sent_items, Index received_items) {
    neighbours.push_back(
        {rank, {sent(), sent() + sent_items}, {received(), received() + received_items}});
  }

  /// Returns the halo that takes the items back to their owners.
  Halo reversed() const {
    Halo back = *this;
    for (Neighbour& neighbour : back.neighbours) {
      std::swap(neighbour.sent, neighbour.received);
    }
    return back;
  }
};

/// Every rank must make the same calls in the same order, until one calls fail() instead. Each
/// collective begins with an allreduce of one fixed shape that carries an error flag, so a failing
/// rank can join it without knowing which call the others are in. They then throw Interrupted.
class Comm : public Interface {
public:
  /// The bytes to send to each rank, or those received from each.
  using AllToAllBuffers = std::vector<std::vector<std::byte>>;

  virtual int rank() const = 0;
  virtual int count() const = 0;
  /// The rank's number, and the number of ranks, on this machine.
  virtual int rank_on_node() const = 0;
  virtual int count_on_node() const = 0;

  /// These two allreduce in place. The items of sum_vector() are floats or doubles, according to
  /// `item_bytes`. `beside` is a few further numbers, which travel with the error flag for free.
  virtual void sum(std::span<double> items) = 0;
  virtual void sum_vector(void* items, Index length, Index item_bytes,
                          std::span<double> beside) = 0;

  /// Returns every rank's `own`, in the order of the ranks (allgather).
  virtual std::vector<Index> gather(Index own) = 0;
  /// Returns all ranks' bytes, joined in the order of the ranks.
  virtual std::vector<std::byte> allgatherv(std::span<const std::byte> own) = 0;
  /// Returns the largest of the ranks' numbers, none of which may be negative.
  virtual double largest(double own) = 0;
  /// An empty buffer costs no message.
  virtual AllToAllBuffers alltoallv(const AllToAllBuffers& buffers) = 0;
  /// Exchanges items of any type and number with known neighbours. Unlike the exchange below it is
  /// a collective, so everything arrives unless it throws.
  virtual void exchange(const Halo& halo, const void* sent, void* received, Index item_bytes) = 0;

  /// These two start and complete a halo exchange, and between them the arrays must be left alone.
  /// Nothing arrives from a rank that has failed.
  virtual void begin_exchange(const Halo& halo, const void* sent, void* received,
                              Index item_bytes) = 0;
  virtual void end_exchange() = 0;

  /// Ranks that also wait for each other on their devices may never reach the next allreduce. After
  /// arm_alarm(), a failing rank also sends each rank a message, which is_alarmed() polls for.
  virtual void arm_alarm() = 0;
  virtual bool is_alarmed() = 0;

  /// Calls clean_up(), tells the other ranks, and throws `failure`. If that is Interrupted, it
  /// throws a copy of the exception of the lowest rank that failed. Afterwards the communicator is
  /// usable again.
  [[noreturn]] virtual void fail(const std::exception_ptr& failure,
                                 const std::function<void()>& clean_up) = 0;
  /// Whether fail() is running its clean_up().
  virtual bool is_failing() const = 0;

  /// Allreduces the error flag alone: a barrier that throws Interrupted if a rank has failed.
  void agree() { sum({}); }
  double total(double own) {
    sum({&own, 1});
    return own;
  }
  bool any(bool own) { return total(own ? 1 : 0) > 0; }
  bool all(bool own) { return !any(!own); }
};

}  // namespace thalweg::detail
