#include "api/deferred_members.hpp"

#include <fmt/core.h>

#include <mutex>

#include "cpu/batches.hpp"
#include "cpu/tuning.hpp"

namespace thalweg::detail {

std::span<const Index> run_deferred_members(std::span<const Index> members, Options options,
                                            const DeviceScheduler& scheduler, bool on_device,
                                            BatchResult& batch, const SolveAlone& solve_alone) {
  if (members.empty()) {
    return {};
  }
  BatchShare share{.members = {0, std::ssize(members)},
                   .device = Device::cpu(),
                   .threads = on_device ? 1 : options.threads,
                   .time_limit = scheduler.time_limit()};
  if (!on_device) {
    options.device = Device::cpu();
    options.stream = nullptr;
  } else if (!options.devices.empty()) {
    options.device = options.devices.front();
  }
  options.devices.clear();
  options.threads = members.size() > 1 ? 1 : options.threads;
  std::mutex guard;
  Index count = 0;
  cpu::deal_out(share, 1, cpu::tuning::work_per_thread, [&] {
    return [&, own = options](Range one) mutable {
      own.max_seconds =
          options.max_seconds ? std::optional(scheduler.time_limit().seconds_left()) : std::nullopt;
      if (std::optional<Result> alone = solve_alone(members[one.first], own)) {
        const std::lock_guard lock(guard);
        take_result(members[one.first], std::move(*alone), batch);
        ++count;
      }
    };
  });
  if (count > 0) {
    batch.summary.notes.push_back(
        fmt::format("{} of the members needed the full method, and had it one at a time{}", count,
                    on_device ? "" : " on the CPU"));
  }
  return members.subspan(share.members.first);
}

}  // namespace thalweg::detail
