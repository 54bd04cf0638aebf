// Streams. Work runs as late as the rules allow, so that a missing synchronisation shows.
#pragma once

#include <functional>
#include <list>
#include <map>
#include <memory>
#include <optional>
#include <thread>
#include <vector>

#include "runtime/host_hold.hpp"
#include "runtime/ledger.hpp"

namespace gpusim {

struct Work {
  std::string name;
  std::function<void()> run;
  /// Whether it is a kernel or a library call, not a copy.
  bool is_launch = true;
  std::optional<HostUse> host{};
};

/// For each stream, how many of its operations come before some point.
class Clock {
public:
  std::uint64_t of(int stream) const;
  void tick(int stream) { ++counts_[stream]; }
  void merge(const Clock& other);

private:
  std::map<int, std::uint64_t> counts_;
};

struct Capture {
  cudaStreamCaptureMode mode;
  std::thread::id thread;
  std::vector<Work> works{};
  bool spoilt = false;
};

struct Stream {
  enum class Kind { legacy, blocking, non_blocking };

  int number = 0;
  int device = 0;
  Kind kind = Kind::blocking;
  Clock clock{};
  std::optional<Capture> capture{};
};

class Scheduler {
public:
  Scheduler(Memory& memory, Ledger& ledger) : memory_(memory), ledger_(ledger) {}

  Stream& create_stream(int device, Stream::Kind kind);
  /// Its work still runs.
  void destroy_stream(const Stream& stream);
  /// `device` is the current one, to which the default streams belong.
  Stream& find_stream(cudaStream_t handle, int device);

  /// Adds work to the stream, or to the graph that it is capturing.
  void enqueue(Stream& stream, Work work);
  /// The point after all that the next work on this stream must wait for.
  const Clock& catch_up(Stream& stream);

  /// Each makes the host wait. A fault in the work that then runs loses the device.
  void wait_for(const Clock& point);
  void wait_for(Stream& stream);
  void wait_for_device(int device);

  /// Throws Fault, and spoils the capture, if one forbids calls that allocate or wait.
  void forbid_during_capture(std::string_view call);

  /// The error that every call gives once a kernel has died.
  cudaError_t lost() const { return lost_; }

private:
  struct Operation {
    Work work;
    int stream;
    int device;
    Clock clock;
    std::unique_ptr<HostHold> hold;
  };

  /// What the latest operation of a stream that touched these bytes did.
  struct Use {
    int stream;
    ByteRange read;
    ByteRange written;
    std::uint64_t count;
    std::string name;
  };

  void run(Operation& operation);
  void check_order(const Operation& operation, const Allocation& allocation);

  Memory& memory_;
  Ledger& ledger_;
  std::list<Stream> streams_;
  int stream_count_ = 0;
  std::map<int, Stream*> legacy_streams_;
  std::map<std::pair<std::thread::id, int>, Stream*> thread_streams_;
  /// In the order of the calls, which no dependency contradicts.
  std::list<Operation> pending_;
  /// What some thread of the host has waited for.
  Clock host_;
  std::map<const Allocation*, std::vector<Use>> uses_;
  cudaError_t lost_ = cudaSuccess;
};

}  // namespace gpusim
