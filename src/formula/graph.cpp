#include "formula/graph.hpp"

#include <algorithm>
#include <bit>

namespace thalweg::detail::formula {

Id Graph::constant(double value) { return intern({.constant = value}); }

Id Graph::input(int number) { return intern({Operation::input, {number}}); }

Id Graph::apply(Operation operation, Id a, Id b, Id c) {
  using enum Operation;
  const std::array operands{a, b, c};
  if (std::all_of(operands.begin(), operands.begin() + operand_count(operation),
                  [this](Id id) { return is_constant(id); })) {
    return this->constant(
        operate(operation, nodes_[a].constant, nodes_[b].constant, nodes_[c].constant));
  }
  if (operation == gate) {
    if (equals(a, 0) || equals(b, 0)) {
      return this->constant(0);
    }
    // With a constant factor there is no 0 times infinity to guard against.
    const auto is_ordinary = [this](Id id) {
      return is_constant(id) && std::isfinite(nodes_[id].constant);
    };
    operation = is_ordinary(a) || is_ordinary(b) ? multiply : gate;
  }
  if ((operation == add && equals(a, 0)) || (operation == multiply && equals(a, 1))) {
    return b;
  }
  if (((operation == add || operation == subtract) && equals(b, 0)) ||
      ((operation == multiply || operation == divide) && equals(b, 1))) {
    return a;
  }
  return operation == Operation::power ? this->power(a, b) : intern({operation, operands});
}

/// The commonest powers are far quicker as products.
Id Graph::power(Id base, Id exponent) {
  if (equals(exponent, 0)) {
    return constant(1);
  }
  if (equals(exponent, 1)) {
    return base;
  }
  const auto product = [this](Id a, Id b) { return intern({Operation::multiply, {a, b}}); };
  if (equals(exponent, 2)) {
    return product(base, base);
  }
  if (equals(exponent, 3) || equals(exponent, 4)) {
    const Id square = product(base, base);
    return product(square, equals(exponent, 3) ? base : square);
  }
  return intern({Operation::power, {base, exponent}});
}

Id Graph::intern(const Node& node) {
  const auto [place, is_new] = known_.try_emplace(
      {node.operation, node.operands, std::bit_cast<std::uint64_t>(node.constant)}, size());
  if (is_new) {
    nodes_.push_back(node);
  }
  return place->second;
}

}  // namespace thalweg::detail::formula
