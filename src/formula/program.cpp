#include "formula/program.hpp"

namespace thalweg::detail::formula {
namespace {

constexpr Id unused = -1;

/// For each node, the last one that reads it; an output is read after them all.
std::vector<Id> find_last_readers(const Graph& graph, const std::vector<Id>& outputs) {
  std::vector<Id> last_reader(graph.size(), unused);
  for (const Id output : outputs) {
    last_reader[output] = graph.size();
  }
  for (Id id = graph.size() - 1; id >= 0; --id) {
    const Node node = graph[id];
    for (int k = 0; k < operand_count(node.operation) && last_reader[id] != unused; ++k) {
      if (last_reader[node.operands[k]] == unused) {
        last_reader[node.operands[k]] = id;
      }
    }
  }
  return last_reader;
}

}  // namespace

Program compile(const Graph& graph, const std::vector<Id>& outputs) {
  std::vector<Id> last_reader = find_last_readers(graph, outputs);
  std::vector<std::int32_t> register_of(graph.size());
  std::vector<std::int32_t> spent;
  Program program;
  for (Id id = 0; id < graph.size(); ++id) {
    if (last_reader[id] == unused) {
      continue;
    }
    const Node node = graph[id];
    Instruction instruction{node.operation, 0, {node.operands[0]}, node.constant};
    for (int k = 0; k < operand_count(node.operation); ++k) {
      const Id operand = node.operands[k];
      instruction.operands[k] = register_of[operand];
      if (last_reader[operand] == id) {
        spent.push_back(register_of[operand]);
        last_reader[operand] = unused;
      }
    }
    if (spent.empty()) {
      spent.push_back(program.registers++);
    }
    instruction.target = register_of[id] = spent.back();
    spent.pop_back();
    program.code.push_back(instruction);
  }
  for (std::int32_t k = 0; k < std::ssize(outputs); ++k) {
    program.code.push_back({Operation::output, k, {register_of[outputs[k]]}});
  }
  return program;
}

}  // namespace thalweg::detail::formula
