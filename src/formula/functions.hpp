// The functions that a formula can call.
#pragma once

#include <string>
#include <string_view>

#include "formula/graph.hpp"

namespace thalweg::detail::formula {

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
