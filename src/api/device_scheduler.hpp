// The multi-device scheduler, which divides a batch among devices and completes its summary.
#pragma once

#include <functional>

#include "api/devices.hpp"
#include "batch/batch_result.hpp"
#include "common/batch_share.hpp"
#include "thalweg/batch.hpp"

namespace thalweg::detail {

class DeviceScheduler {
public:
  /// Throws InvalidInput if the options' devices do not suit the inputs.
  DeviceScheduler(const ResolvedOptions& resolved, MemoryLocation inputs);

  /// Calls work(share) for each device's part of the members, in a thread for each device. If a GPU
  /// fails and a fallback is allowed, the CPU takes over the rest of its part. Returns the members
  /// that were not started before time ran out.
  std::vector<Range> run(Index count, const std::function<void(BatchShare&)>& work);

  /// Calls work(share) again for the members that run() finished, with no time limit.
  void run_again(const std::function<void(BatchShare&)>& work);

  /// The limit for the whole batch, which runs from the scheduler's construction.
  const TimeCriterion& time_limit() const { return time_limit_; }

  /// Fills in the summary and the devices, once the members' outcomes are in place. If given,
  /// has_run(k) is false for the members that a time limit or an interrupt left unstarted.
  void complete(BatchResult& result, const std::function<bool(Index)>& has_run = {}) const;

private:
  std::vector<Range> run_shares(const std::vector<BatchShare>& shares,
                                const std::function<void(BatchShare&)>& work);

  const ResolvedOptions& resolved_;
  Stopwatch stopwatch_;
  TimeCriterion time_limit_ = resolved_.time_limit.started();
  std::vector<Device> devices_;
  bool may_fall_back_ = false;
  std::vector<BatchShare> finished_;
  std::vector<Device> used_;
  std::vector<std::string> fallback_reasons_;
};

/// Throws InvalidInput for the options that a batch of small problems cannot honour.
void check_small_batch_options(const Options& options);

}  // namespace thalweg::detail
