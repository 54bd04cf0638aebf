// Exact derivatives of a graph, as further nodes of it.
#pragma once

#include "formula/graph.hpp"

namespace thalweg::detail::formula {

/// The derivatives of `root` by inputs 0 to `inputs` - 1. They are accumulated in reverse, so all
/// of them together cost a few times what `root` does.
std::vector<Id> differentiate(Graph& graph, Id root, int inputs);

}  // namespace thalweg::detail::formula
