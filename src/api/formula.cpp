#include "thalweg/formula.hpp"

#include <fmt/core.h>

#include "common/formula_passes.hpp"
#include "formula/graph.hpp"
#include "formula/parser.hpp"
#include "formula/program.hpp"
#include "thalweg/error.hpp"

namespace thalweg {
namespace {

using detail::CompiledFormula;
using detail::Operation;
using namespace detail::formula;

std::shared_ptr<const CompiledFormula> compile_text(std::string_view text,
                                                    std::vector<std::string> variables, bool open) {
  Graph graph;
  const Id value = parse(text, graph, variables, open ? Grammar::any_names : Grammar::known_names);
  const int size = static_cast<int>(variables.size());
  const std::vector<Id> first = with_derivatives(graph, value, size);
  Id along_v = graph.constant(0);
  for (int i = 0; i < size; ++i) {
    const Id term = graph.apply(Operation::gate, graph.input(size + i), first[i + 1]);
    along_v = graph.apply(Operation::add, along_v, term);
  }
  const std::vector<Id> second = with_derivatives(graph, along_v, size);
  return std::make_shared<const CompiledFormula>(
      CompiledFormula{std::move(variables), compile(graph, {value}), compile(graph, first),
                      compile(graph, second)});
}

struct Outputs {
  double number = 0;
  std::vector<double> vector;
};

Outputs evaluate(const Program& program, Index size, std::span<const double> x,
                 std::span<const double> v) {
  for (const Index given : {std::ssize(x), std::ssize(v)}) {
    if (given != size) {
      throw InvalidInput(
          fmt::format("the formula has {} variables, but was given {} values", size, given));
    }
  }
  std::vector<double> registers(program.registers);
  Outputs outputs{.vector = std::vector<double>(size)};
  const detail::LoadedProgram loaded{program.code.data(), std::ssize(program.code),
                                     registers.data()};
  detail::EvaluateFormula<double>{
      loaded, size, x.data(), v.data(), &outputs.number, outputs.vector.data()}(0);
  return outputs;
}

}  // namespace

Formula::Formula(std::string_view text) : compiled_(compile_text(text, {}, true)) {}

Formula::Formula(std::string_view text, std::vector<std::string> variables)
    : compiled_(compile_text(text, std::move(variables), false)) {}

const std::vector<std::string>& Formula::variables() const { return compiled_->variables; }

double Formula::value(std::span<const double> x) const {
  return evaluate(compiled_->value, std::ssize(variables()), x, x).number;
}

std::vector<double> Formula::gradient(std::span<const double> x) const {
  return evaluate(compiled_->gradient, std::ssize(variables()), x, x).vector;
}

std::vector<double> Formula::hessian_product(std::span<const double> x,
                                             std::span<const double> v) const {
  return evaluate(compiled_->hessian_product, std::ssize(variables()), x, v).vector;
}

}  // namespace thalweg
