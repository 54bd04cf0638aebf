// A call of the API that several MPI ranks make together. It checks that the ranks agree, and
// raises an exception from one rank on all. Without a communicator, each function does what a
// single process would.
#pragma once

#include "api/devices.hpp"
#include "distributed/partition.hpp"
#include "thalweg/lstsq.hpp"

namespace thalweg::detail {

class CollectiveCall {
public:
  explicit CollectiveCall(const Options& options);

  /// Returns null if the options have no communicator.
  Comm* comm() const { return comm_.get(); }

  /// Calls work(). If that throws on any rank, all ranks call clean_up() and throw. The functions
  /// below, and everything else that may throw, must be called from inside work().
  void run(const std::function<void()>& work, const std::function<void()>& clean_up = [] {}) const;

  void agree() const { any(false); }
  bool any(bool own) const { return comm_ ? comm_->any(own) : own; }

  /// Throws InvalidInput unless every rank has the same numbers.
  void check_alike(std::string_view what, std::span<const double> numbers) const;

  /// Returns the partition in which this rank has `own_items`, or null without a communicator.
  std::shared_ptr<const Partition> partition(Index own_items) const;

  /// Resolves the options for `problem`, whose size is that over all ranks. Throws InvalidInput if
  /// the ranks' options, or the terms of their regression, differ.
  ResolvedOptions resolve(const Options& options, ProblemTraits problem,
                          const Regression<double>& terms = {}) const;

  /// Chooses one kind of device for all ranks, with no fallback. The ranks of a machine take its
  /// GPUs in round-robin order.
  DeviceChoice device(const Options& options, MemoryLocation inputs) const;

  /// Returns this rank's thread limit. By default the ranks of a machine share its cores evenly.
  int threads(int asked) const;

private:
  std::shared_ptr<Comm> comm_;
};

/// Makes one collective call, which passes the arguments on to `function`, and returns its result.
template <class Function, class... Arguments>
Result call_collectively(const Options& options, const Function& function,
                         const Arguments&... arguments) {
  const CollectiveCall collective(options);
  Result result;
  collective.run([&] { result = function(collective, arguments...); });
  return result;
}

}  // namespace thalweg::detail
