#include <fmt/core.h>

#include <algorithm>

#include "base/tokens.hpp"
#include "formula/graph.hpp"
#include "formula/parser.hpp"
#include "formula/program.hpp"
#include "io/column_names.hpp"
#include "thalweg/error.hpp"
#include "thalweg/fit.hpp"

namespace thalweg {
namespace {

using namespace detail::formula;

std::vector<bool> inputs_used(std::string_view text, std::vector<std::string> names) {
  Graph graph;
  const Id root = parse(text, graph, names, Grammar::equation);
  std::vector<bool> used(names.size());
  for (const detail::Instruction& instruction : compile(graph, {root}).code) {
    if (instruction.operation == detail::Operation::input) {
      used[instruction.operands[0]] = true;
    }
  }
  return used;
}

}  // namespace

Model::Model(std::string_view text, const Table& table, std::vector<std::string> parameters) {
  const auto columns = detail::columns_in_formula(table, text, parameters);
  std::vector<std::string> names = parameters;
  for (const auto& [name, column] : columns) {
    if (std::ranges::count(parameters, name) > 0) {
      throw InvalidInput(detail::quote(name) + " is both a parameter and a column; rename one");
    }
    names.push_back(name);
  }
  const std::vector<bool> used = inputs_used(text, names);

  // The columns that are used become the first inputs after the parameters.
  detail::CompiledModel model;
  model.rows = table.columns.empty() ? 0 : std::ssize(table.columns[0].values);
  std::vector<std::string> inputs;
  std::vector<std::string> unused;
  for (std::size_t k = 0; k < names.size(); ++k) {
    (used[k] ? inputs : unused).push_back(names[k]);
    if (k < parameters.size() && !used[k]) {
      throw InvalidInput("the model does not use the parameter " + detail::quote(names[k]));
    }
    if (k >= parameters.size() && used[k]) {
      const std::vector<double>& values = detail::numbers_of(*columns.at(names[k]));
      if (std::ssize(values) != model.rows) {
        throw InvalidInput(fmt::format("the column {} has {} rows, but the first has {}",
                                       detail::quote(names[k]), values.size(), model.rows));
      }
      model.data.insert(model.data.end(), values.begin(), values.end());
      model.columns.push_back(names[k]);
    }
  }
  inputs.insert(inputs.end(), unused.begin(), unused.end());
  Graph graph;
  const Id root = parse(text, graph, inputs, Grammar::equation);
  model.jacobian =
      compile(graph, with_derivatives(graph, root, static_cast<int>(parameters.size())));
  model.residual = compile(graph, {root});
  model.parameters = std::move(parameters);
  compiled_ = std::make_shared<const detail::CompiledModel>(std::move(model));
}

const std::vector<std::string>& Model::parameters() const { return compiled_->parameters; }

Index Model::rows() const { return compiled_->rows; }

Model Model::part(Index first, Index count) const {
  if (first < 0 || count < 0 || count > rows() - first) {
    throw InvalidInput(
        fmt::format("a model of {} rows has no {} rows from row {} on", rows(), count, first));
  }
  detail::CompiledModel model{
      parameters(), count, {}, compiled_->residual, compiled_->jacobian, compiled_->columns};
  for (auto column = compiled_->data.begin(); column != compiled_->data.end(); column += rows()) {
    model.data.insert(model.data.end(), column + first, column + first + count);
  }
  Model copy = *this;
  copy.compiled_ = std::make_shared<const detail::CompiledModel>(std::move(model));
  return copy;
}

}  // namespace thalweg
