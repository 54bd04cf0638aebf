// Parsing and checking of choices, beyond what the public headers declare.
#pragma once

#include <string>
#include <vector>

#include "thalweg/options.hpp"

namespace thalweg::detail {

/// Reads a list such as "0,1" or "cuda:0,cuda:1". Throws InvalidInput for anything else.
std::vector<Device> parse_devices(const std::string& text);

/// Throws InvalidInput if a choice in the options is not one of its enumerators.
void check_choices(const Options& options);

}  // namespace thalweg::detail
