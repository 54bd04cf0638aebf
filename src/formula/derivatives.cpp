#include <functional>
#include <map>
#include <numbers>

#include "formula/graph.hpp"

namespace thalweg::detail::formula {
namespace {

using enum Operation;

/// The derivatives of a node by the inputs that it depends on, by their numbers.
using Gradient = std::map<Id, Id>;

/// Differentiates in reverse mode. A node's adjoint is the derivative of the root by that node.
class Differentiator {
public:
  Differentiator(Graph& graph, int inputs)
      : graph_(graph), inputs_(inputs), zero_(number(0)), one_(number(1)) {}

  // The recursion is as deep as roots and powers are nested, which the parser limits.
  // NOLINTNEXTLINE(misc-no-recursion)
  const Gradient& gradient_of(Id root) {
    if (const auto found = gradients_.find(root); found != gradients_.end()) {
      return found->second;
    }
    Gradient gradient;
    std::map<Id, Id, std::greater<>> adjoints{{root, one_}};
    while (!adjoints.empty()) {
      const auto [id, adjoint] = *adjoints.begin();
      adjoints.erase(adjoints.begin());
      const Node node = graph_[id];
      if (node.operation == input && node.operands[0] < inputs_) {
        accumulate(gradient, node.operands[0], adjoint);
      }
      for (int k = 0; k < operand_count(node.operation); ++k) {
        const Id operand = node.operands[k];
        if (graph_.is_constant(operand)) {
          continue;
        }
        const Id part = share(id, adjoint, k);
        if (k > 0 || !may_be_vertical(node)) {
          accumulate(adjoints, operand, part);
          continue;
        }
        for (const auto& [variable, slope] : gradient_of(operand)) {
          accumulate(gradient, variable, of(gate, part, slope));
        }
      }
    }
    return gradients_[root] = std::move(gradient);
  }

private:
  Id number(double value) { return graph_.constant(value); }
  Id of(Operation operation, Id a, Id b = 0, Id c = 0) { return graph_.apply(operation, a, b, c); }
  Id square(Id a) { return of(multiply, a, a); }
  Id inverse(Id a) { return of(divide, one_, a); }

  template <class Sums>
  void accumulate(Sums& sums, Id key, Id term) {
    if (term != zero_) {
      Id& sum = sums.try_emplace(key, zero_).first->second;
      sum = of(add, sum, term);
    }
  }

  /// Whether the slope by the first operand can be infinite where the value is finite. That operand
  /// gets a sweep of its own, so that terms which cancel in it do so before they meet the infinity,
  /// as those of a do in sqrt(a - a*exp(-k*t)) where t is 0.
  bool may_be_vertical(const Node& node) const {
    if (node.operation == power) {
      const Id exponent = node.operands[1];
      return !graph_.is_constant(exponent) || graph_[exponent].constant < 1;
    }
    return node.operation == sqrt || node.operation == cbrt || node.operation == asin ||
           node.operation == acos;
  }

  /// What node `id`, which has this adjoint, adds to the adjoint of its operand `k`.
  Id share(Id id, Id adjoint, int k) {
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
  int inputs_;
  Id zero_;
  Id one_;
  std::map<Id, Gradient> gradients_;
};

}  // namespace

std::vector<Id> with_derivatives(Graph& graph, Id root, int inputs) {
  std::vector<Id> outputs(inputs + 1, graph.constant(0));
  outputs[0] = root;
  Differentiator differentiator(graph, inputs);
  for (const auto& [variable, slope] : differentiator.gradient_of(root)) {
    outputs[variable + 1] = slope;
  }
  return outputs;
}

}  // namespace thalweg::detail::formula
