// What a sweep leaves behind: files, and the reply.
#pragma once

#include "cli/outputs.hpp"

namespace thalweg::cli {

/// As check_outputs().
void check_sweep_outputs(const SweepRequest& request);

Reply finish_sweep(const SweepRequest& request, const Problem& problem,
                   const std::vector<SweepRun>& runs, bool json);

}  // namespace thalweg::cli
