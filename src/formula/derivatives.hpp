// Exact derivatives of a graph, as further nodes of it.
#pragma once

#include "formula/graph.hpp"

namespace thalweg::detail::formula {

/// `root`, and then its derivatives by inputs 0 to `inputs` - 1. They are accumulated in reverse,
/// so all of them together cost a few times what `root` does.
std::vector<Id> with_derivatives(Graph& graph, Id root, int inputs);

}  // namespace thalweg::detail::formula
