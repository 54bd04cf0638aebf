// Parses the text of a formula into a graph, and knows the functions that it can call.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "formula/graph.hpp"

namespace thalweg::detail::formula {

enum class Grammar {
  /// A name that is not among the variables is added to them.
  any_names,
  /// Every name must be among the variables.
  known_names,
  /// Every name must be known, and the text may have an "=", which gives the right side minus the
  /// left.
  equation,
};

/// Adds `text` to the graph, with variables[k] as input k, and returns its node. Throws
/// InvalidInput, pointing at the column of the fault.
Id parse(std::string_view text, Graph& graph, std::vector<std::string>& variables, Grammar grammar);

/// A function that a formula can call.
struct Function {
  std::string_view name;
  int arguments = 1;
  Id (*build)(Graph& graph, Id a, Id b, Id c) = nullptr;
};

/// Returns null if no function has this name.
const Function* find_function(std::string_view name);

/// Returns the names of all the functions, separated by commas.
std::string function_names();

}  // namespace thalweg::detail::formula
