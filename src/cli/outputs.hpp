// What a run leaves behind: files, and the reply.
#pragma once

#include <string>
#include <vector>

#include "cli/commands.hpp"
#include "cli/json.hpp"

namespace thalweg::cli {

/// Throws now if an output cannot be written, or would replace one of `inputs`.
void check_outputs(const RunRequest& request, const std::vector<std::string>& inputs);

void write_outputs(const RunRequest& request, const std::vector<double>& x, const Result& result);

/// x is shown if there are names for its items.
Reply reply_with(const Result& result, const std::vector<std::string>& names,
                 const std::vector<double>& x, bool json);

}  // namespace thalweg::cli
