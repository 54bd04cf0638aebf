// Shares a batch among devices, and gathers what all kinds of batch report.
#pragma once

#include <functional>

#include "api/devices.hpp"
#include "common/batch_share.hpp"
#include "thalweg/batch.hpp"

namespace thalweg::detail {

class DeviceScheduler {
public:
  /// Throws InvalidInput if the options' devices do not suit the inputs.
  DeviceScheduler(const Options& options, const ResolvedOptions& resolved, MemoryLocation inputs);

  /// Calls work(share) for each device's part of the members, in a thread each, and again on the
  /// CPU for what a GPU that may be replaced has failed at. Returns the members that time ran out
  /// for.
  std::vector<Range> run(Index count, const std::function<void(BatchShare&)>& work);

  /// The same for the members that run() got through, and to their end whatever the time.
  void run_again(const std::function<void(BatchShare&)>& work);

  double seconds_left() const;

  /// Fills in the summary and the devices, once the members are there.
  void complete(BatchResult& result) const;

private:
  std::vector<Range> run_shares(const std::vector<BatchShare>& shares,
                                const std::function<void(BatchShare&)>& work);

  const Options& options_;
  const ResolvedOptions& resolved_;
  Stopwatch stopwatch_;
  std::vector<Device> devices_;
  bool may_fall_back_ = false;
  std::vector<BatchShare> finished_;
  std::vector<Device> used_;
  std::vector<std::string> fallback_reasons_;
};

/// Sets the status, the message and the steps of the summary, from the members.
void sum_up(BatchResult& result);

/// For a member that had not begun when time ran out.
Member unstarted_member();
void mark_unstarted(const std::vector<Range>& ranges, BatchResult& batch);

/// Puts a member's own Result into a batch's, whose lists have their full lengths.
void take_result(Index member, Result own, BatchResult& batch);

/// A kernel cannot grow a history. So a batch that wants them is run twice, first to count the
/// steps.
class HistoryRoom {
public:
  explicit HistoryRoom(const std::vector<Member>& counted);

  const Index* offsets() const { return offsets_.data(); }
  Iteration* steps() { return steps_.data(); }
  std::vector<std::vector<Iteration>> split(const std::vector<Member>& members) const;

private:
  std::vector<Index> offsets_{0};
  std::vector<Iteration> steps_;
};

/// Throws InvalidInput for the options that a batch of small problems cannot honour.
void check_small_batch_options(const Options& options);

}  // namespace thalweg::detail
