// A result in words.
#pragma once

#include <span>

#include "cli/requests.hpp"
#include "thalweg/result.hpp"

namespace thalweg::cli {

/// A few plain sentences for a terminal; otherwise, or with --verbose, all that the result has.
/// Then the items of x that have names. `is_saved` says that the files asked for were written.
std::string summarise(const RunRequest& request, const Result& result,
                      const std::vector<std::string>& names, std::span<const double> x,
                      bool is_saved);

/// The first of those sentences.
std::string headline(const Result& result);

}  // namespace thalweg::cli
