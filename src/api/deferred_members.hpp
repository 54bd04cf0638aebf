// Hands the members that a batch's kernel has deferred to the solver for single problems.
#pragma once

#include <optional>
#include <span>

#include "api/device_scheduler.hpp"

namespace thalweg::detail {

/// Solves one member with these options. It returns nothing if the kernel's outcome is to stand.
using SolveAlone = std::function<std::optional<Result>(Index member, const Options& options)>;

/// Stores the result of each of the `members` in the batch, and adds a note that counts them. They
/// are shared among the CPU's threads, unless their data are `on_device`. Returns the last members,
/// for which there was no time.
std::span<const Index> run_deferred_members(std::span<const Index> members, Options options,
                                            const DeviceScheduler& scheduler, bool on_device,
                                            BatchResult& batch, const SolveAlone& solve_alone);

}  // namespace thalweg::detail
