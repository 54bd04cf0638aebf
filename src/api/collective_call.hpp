// What a call of the API does differently when several ranks make it together. Without a
// communicator, each of these is the plain thing.
#pragma once

#include "api/devices.hpp"
#include "distributed/partition.hpp"

namespace thalweg::detail {

class CollectiveCall {
public:
  explicit CollectiveCall(const Options& options);

  /// Null without a communicator.
  Comm* comm() const { return comm_.get(); }

  /// Calls work(). If that throws on any rank, all call clean_up() and throw. The calls below, and
  /// all else that may throw, belong inside it.
  void run(const std::function<void()>& work, const std::function<void()>& clean_up = [] {}) const;

  void agree() const { any(false); }
  bool any(bool own) const { return comm_ ? comm_->any(own) : own; }

  /// Throws InvalidInput unless every rank has the same numbers.
  void check_alike(std::string_view what, std::span<const double> numbers) const;

  /// Null without a communicator.
  std::shared_ptr<const Partition> partition(Index own_items) const;

  /// `problem` has the size of the whole. Throws InvalidInput if the ranks' options differ.
  ResolvedOptions resolve(const Options& options, ProblemTraits problem) const;

  /// The ranks take one kind of device, and none falls back. Those of a machine take its GPUs in
  /// turn.
  DeviceChoice device(Device asked, MemoryLocation inputs) const;

  /// By default the ranks of a machine share its cores.
  int threads(int asked) const;

private:
  std::shared_ptr<Comm> comm_;
};

}  // namespace thalweg::detail
