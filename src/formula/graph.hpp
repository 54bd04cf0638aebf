// A formula as a graph of operations, in which equal parts are shared.
#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <tuple>
#include <vector>

#include "common/formula_program.hpp"

namespace thalweg::detail::formula {

/// A node's number. Operands always have lower numbers than their users.
using Id = std::int32_t;

struct Node {
  Operation operation = Operation::constant;
  /// The operands' nodes. For an input, the first is the input's number.
  std::array<Id, 3> operands{};
  double constant = 0;
};

class Graph {
public:
  Id constant(double value);
  Id input(int number);

  /// Returns the node for an operation. It folds constants, and drops sums with 0 and products with
  /// 1.
  Id apply(Operation operation, Id a, Id b = 0, Id c = 0);

  Node operator[](Id id) const { return nodes_[id]; }
  Id size() const { return static_cast<Id>(nodes_.size()); }

  bool is_constant(Id id) const { return nodes_[id].operation == Operation::constant; }
  bool equals(Id id, double value) const { return is_constant(id) && nodes_[id].constant == value; }

private:
  Id power(Id base, Id exponent);
  Id intern(const Node& node);

  std::vector<Node> nodes_;
  std::map<std::tuple<Operation, std::array<Id, 3>, std::uint64_t>, Id> known_;
};

/// Returns `root`, and then its exact derivatives by inputs 0 to `inputs` - 1, as further nodes of
/// the graph. Reverse-mode differentiation makes all of them together cost a few times what `root`
/// does.
std::vector<Id> with_derivatives(Graph& graph, Id root, int inputs);

}  // namespace thalweg::detail::formula
