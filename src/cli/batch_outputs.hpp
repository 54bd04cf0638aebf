// What a batch leaves behind: files, and the reply.
#pragma once

#include "cli/outputs.hpp"
#include "thalweg/batch.hpp"

namespace thalweg::cli {

/// `x` is what -o is to hold. Its values are the members' vectors, one after another.
Reply finish_batch(const RunRequest& request, const BatchResult& result, const Dense<double>& x,
                   const MemberNames& names, bool json, const GroupScenery& scenery = {});

}  // namespace thalweg::cli
