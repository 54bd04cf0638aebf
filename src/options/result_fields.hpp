// Options and results by name, for the languages that have no C++ structs.
#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "options/option_table.hpp"

namespace thalweg::detail {

/// What is not known is NaN, or empty text.
std::vector<std::pair<std::string_view, NamedValue>> named_fields(const Result& result);

}  // namespace thalweg::detail
