// Describes a result in words.
#pragma once

#include <span>

#include "cli/requests.hpp"
#include "thalweg/result.hpp"

namespace thalweg::cli {

/// Returns a few plain sentences on a terminal, and otherwise or with --verbose the full result.
/// The unknowns that have names follow. `is_saved` says that the files asked for were written.
std::string summarise(const RunRequest& request, const Result& result,
                      const std::vector<std::string>& names, std::span<const double> x,
                      bool is_saved);

/// Returns one sentence with the outcome, the iterations, the time and the method.
std::string headline(const Result& result);

}  // namespace thalweg::cli
