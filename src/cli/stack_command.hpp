// thalweg solve and thalweg lstsq on a stack of matrices.
#pragma once

#include "base/stopwatch.hpp"
#include "cli/commands.hpp"
#include "thalweg/batch.hpp"

namespace thalweg::cli {

/// `stopwatch` has run since the reading began.
Reply run_stack(const SystemRequest& request, const Stack<double>& stack, Task task,
                const detail::Stopwatch& stopwatch, bool json);

}  // namespace thalweg::cli
