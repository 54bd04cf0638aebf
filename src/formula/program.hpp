// Compiles a graph to straight-line code.
#pragma once

#include <string>
#include <vector>

#include "formula/graph.hpp"
#include "thalweg/fit.hpp"
#include "thalweg/formula.hpp"

namespace thalweg::detail {
namespace formula {

struct Program {
  std::vector<Instruction> code;
  int registers = 0;
};

/// Returns code for just the nodes that the outputs need. A register is reused after its last read.
Program compile(const Graph& graph, const std::vector<Id>& outputs);

}  // namespace formula

/// The inputs of each program are x, and then v. Output 0 is a number, and the rest are a vector.
struct CompiledFormula {
  static const CompiledFormula& of(const Formula& formula) { return *formula.compiled_; }

  std::vector<std::string> variables;
  formula::Program value;
  /// Computes the value, and the gradient.
  formula::Program gradient;
  /// Computes the gradient times v, and the Hessian times v.
  formula::Program hessian_product;
};

/// The inputs of each program are the parameters, and then a row of the data.
struct CompiledModel {
  static const CompiledModel& of(const Model& model) { return *model.compiled_; }

  std::vector<std::string> parameters;
  Index rows = 0;
  /// The columns of data that the model uses, one after the other.
  std::vector<double> data;
  formula::Program residual;
  /// Computes the residual, and its derivatives by the parameters.
  formula::Program jacobian;
  /// The names of the columns in `data`.
  std::vector<std::string> columns;
};

}  // namespace thalweg::detail
