#include <numbers>

#include "formula/graph.hpp"

namespace thalweg::detail::formula {
namespace {

using enum Operation;

/// A node's adjoint is the derivative of the root by that node.
class ReverseSweep {
public:
  ReverseSweep(Graph& graph, Id root)
      : graph_(graph), zero_(number(0)), one_(number(1)), adjoints_(root + 1, zero_) {
    adjoints_[root] = one_;
  }

  std::vector<Id> run(int inputs) && {
    std::vector<Id> derivatives(inputs, zero_);
    for (Id id = static_cast<Id>(adjoints_.size()) - 1; id >= 0; --id) {
      const Node node = graph_[id];
      if (node.operation == input && node.operands[0] < inputs) {
        derivatives[node.operands[0]] = adjoints_[id];
      }
      for (int k = 0; k < operand_count(node.operation) && adjoints_[id] != zero_; ++k) {
        const Id operand = node.operands[k];
        if (!graph_.is_constant(operand)) {
          adjoints_[operand] = of(add, adjoints_[operand], share(id, k));
        }
      }
    }
    return derivatives;
  }

private:
  Id number(double value) { return graph_.constant(value); }
  Id of(Operation operation, Id a, Id b = 0, Id c = 0) { return graph_.apply(operation, a, b, c); }
  Id square(Id a) { return of(multiply, a, a); }
  Id inverse(Id a) { return of(divide, one_, a); }

  /// What node `id` adds to the adjoint of its operand `k`.
  Id share(Id id, int k) {
    const Id adjoint = adjoints_[id];
    const Node node = graph_[id];
    const auto [a, b, c] = node.operands;
    switch (node.operation) {
      case sign:
      case less:
      case less_equal:
        return zero_;
      case select:
        return k == 0 ? zero_ : of(select, a, k == 1 ? adjoint : zero_, k == 1 ? zero_ : adjoint);
      case gate:
        return k == 0 ? of(gate, adjoint, b) : of(gate, a, adjoint);
      default:
        return of(gate, adjoint,
                  operand_count(node.operation) == 1 ? derivative(node.operation, a, id)
                                                     : partial(node.operation, a, b, id, k == 0));
    }
  }

  /// Returns the derivative of result = operation(a).
  Id derivative(Operation operation, Id a, Id result) {
    switch (operation) {
      case negate:
        return number(-1);
      case abs:
        return of(sign, a);
      case sqrt:
        return of(divide, number(0.5), result);
      case cbrt:
        return inverse(of(multiply, number(3), square(result)));
      case exp:
      case expm1:
        return of(exp, a);
      case log:
        return inverse(a);
      case log1p:
        return inverse(of(add, one_, a));
      case erf:
        return of(multiply, number(2 * std::numbers::inv_sqrtpi), of(exp, of(negate, square(a))));
      case sin:
        return of(cos, a);
      case cos:
        return of(negate, of(sin, a));
      case tan:
        return of(add, one_, square(result));
      case asin:
      case acos:
        return of(divide, number(operation == asin ? 1 : -1),
                  of(sqrt, of(subtract, one_, square(a))));
      case atan:
        return inverse(of(add, one_, square(a)));
      case sinh:
        return of(cosh, a);
      case cosh:
        return of(sinh, a);
      default:
        // This is tanh. 1 - tanh^2 would round to 0 long before the derivative does.
        return square(inverse(of(cosh, a)));
    }
  }

  /// Returns the partial derivative of result = operation(a, b), by a or by b.
  Id partial(Operation operation, Id a, Id b, Id result, bool by_a) {
    switch (operation) {
      case add:
        return one_;
      case subtract:
        return number(by_a ? 1 : -1);
      case multiply:
        return by_a ? b : a;
      case divide:
        return by_a ? inverse(b) : of(negate, of(divide, result, b));
      case power:
        return by_a ? of(gate, b, of(power, a, of(subtract, b, one_)))
                    : of(gate, result, of(log, a));
      default:
        // This is atan2.
        return of(divide, by_a ? b : of(negate, a), of(add, square(a), square(b)));
    }
  }

  Graph& graph_;
  Id zero_;
  Id one_;
  std::vector<Id> adjoints_;
};

}  // namespace

std::vector<Id> with_derivatives(Graph& graph, Id root, int inputs) {
  std::vector<Id> outputs = ReverseSweep(graph, root).run(inputs);
  outputs.insert(outputs.begin(), root);
  return outputs;
}

}  // namespace thalweg::detail::formula
