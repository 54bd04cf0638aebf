// Parses the values of the command's own flags. Bad text throws InvalidInput, which quotes it.
#pragma once

#include <string>

#include "cli/requests.hpp"

namespace thalweg::cli {

/// Parses a list such as "x=2, y=-1.5".
NamedValues parse_named_values(const std::string& text);

/// Splits a list such as "a, b" at its commas.
std::vector<std::string> parse_names(const std::string& text);

std::string parse_path(const std::string& text);
Triangle parse_triangle(const std::string& text);

/// Joins the words, quoted so that the line could be typed into a shell.
std::string command_line(const std::vector<std::string>& words);

}  // namespace thalweg::cli
