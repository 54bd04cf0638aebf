// From text to a graph.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "formula/graph.hpp"

namespace thalweg::detail::formula {

enum class Grammar {
  /// A name that is not among the variables is added to them.
  any_names,
  known_names,
  /// Known names, and perhaps an "=", which gives the right side minus the left.
  equation,
};

/// Adds `text` to the graph, with variables[k] as input k. Throws InvalidInput, pointing at the
/// column.
Id parse(std::string_view text, Graph& graph, std::vector<std::string>& variables, Grammar grammar);

struct Function {
  std::string_view name;
  int arguments = 1;
  Id (*build)(Graph& graph, Id a, Id b, Id c) = nullptr;
};

/// Null if there is none of this name.
const Function* find_function(std::string_view name);

/// Separated by commas.
std::string function_names();

}  // namespace thalweg::detail::formula
