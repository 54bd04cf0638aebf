// Reads the values of flags. Each throws InvalidInput, quoting the text.
#pragma once

#include <string>

#include "cli/requests.hpp"

namespace thalweg::cli {

/// "x=2, y=-1.5".
NamedValues parse_named_values(const std::string& text);

/// "a, b".
std::vector<std::string> parse_names(const std::string& text);

std::string parse_path(const std::string& text);
Triangle parse_triangle(const std::string& text);

/// The words as they could be typed into a shell.
std::string command_line(const std::vector<std::string>& words);

}  // namespace thalweg::cli
