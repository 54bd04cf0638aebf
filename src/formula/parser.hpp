// From text to a graph.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "formula/graph.hpp"

namespace thalweg::detail::formula {

/// Adds `text` to the graph, with variables[k] as input k. A name that is not among them is added
/// if `open`, and otherwise refused. Throws InvalidInput, pointing at the column.
Id parse(std::string_view text, Graph& graph, std::vector<std::string>& variables, bool open);

}  // namespace thalweg::detail::formula
