#include <fmt/format.h>

#include <algorithm>
#include <numbers>
#include <ranges>

#include "formula/parser.hpp"

namespace thalweg::detail::formula {
namespace {

template <Operation Which>
constexpr Function plain(std::string_view name) {
  return {name, operand_count(Which),
          [](Graph& graph, Id a, Id b, Id c) { return graph.apply(Which, a, b, c); }};
}

Id logarithm(Graph& graph, Id a, double log_of_base) {
  return graph.apply(Operation::divide, graph.apply(Operation::log, a),
                     graph.constant(log_of_base));
}

Id choose_if_less(Graph& graph, Id left, Id right, Id then, Id otherwise) {
  return graph.apply(Operation::select, graph.apply(Operation::less, left, right), then, otherwise);
}

constexpr std::array functions{
    plain<Operation::abs>("abs"),
    plain<Operation::sign>("sign"),
    plain<Operation::sqrt>("sqrt"),
    plain<Operation::cbrt>("cbrt"),
    plain<Operation::power>("pow"),
    plain<Operation::exp>("exp"),
    plain<Operation::expm1>("expm1"),
    plain<Operation::log>("log"),
    plain<Operation::log>("ln"),
    plain<Operation::log1p>("log1p"),
    Function{"log2", 1,
             [](Graph& graph, Id a, Id, Id) { return logarithm(graph, a, std::numbers::ln2); }},
    Function{"log10", 1,
             [](Graph& graph, Id a, Id, Id) { return logarithm(graph, a, std::numbers::ln10); }},
    plain<Operation::erf>("erf"),
    plain<Operation::sin>("sin"),
    plain<Operation::cos>("cos"),
    plain<Operation::tan>("tan"),
    plain<Operation::asin>("asin"),
    plain<Operation::asin>("arcsin"),
    plain<Operation::acos>("acos"),
    plain<Operation::acos>("arccos"),
    plain<Operation::atan>("atan"),
    plain<Operation::atan>("arctan"),
    plain<Operation::atan2>("atan2"),
    plain<Operation::sinh>("sinh"),
    plain<Operation::cosh>("cosh"),
    plain<Operation::tanh>("tanh"),
    Function{"min", 2,
             [](Graph& graph, Id a, Id b, Id) { return choose_if_less(graph, b, a, b, a); }},
    Function{"max", 2,
             [](Graph& graph, Id a, Id b, Id) { return choose_if_less(graph, a, b, b, a); }},
    plain<Operation::select>("if"),
};

}  // namespace

const Function* find_function(std::string_view name) {
  const auto* const found = std::ranges::find(functions, name, &Function::name);
  return found != functions.end() ? found : nullptr;
}

std::string function_names() {
  return fmt::to_string(fmt::join(std::views::transform(functions, &Function::name), ", "));
}

}  // namespace thalweg::detail::formula
