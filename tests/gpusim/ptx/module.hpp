// The top level of a PTX module. Function bodies stay as tokens until they are first launched.
#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <vector>

#include "ptx/tokens.hpp"
#include "ptx/types.hpp"

namespace gpusim {

struct Variable {
  std::string_view name;
  Space space = Space::global;
  /// Zero for dynamic shared memory.
  std::size_t bytes = 0;
  std::size_t alignment = 1;
  /// The first bytes of a global or constant; the others are zero.
  std::vector<std::byte> initial;
};

/// Reads "[.align N] .type name[N] [= ...]", which follows the name of a state space.
Variable parse_variable(Cursor& cursor, Space space);

struct Function {
  std::string_view name;
  std::vector<Variable> results;
  std::vector<Variable> parameters;
  /// Empty if it is only declared.
  std::span<const std::string_view> body;
  /// From __launch_bounds__.
  unsigned max_threads = 1024;
};

class Module {
public:
  /// `text` must outlive the module.
  explicit Module(std::string_view text);
  Module(const Module&) = delete;
  Module& operator=(const Module&) = delete;
  ~Module() = default;

  const Function& function(std::string_view name) const;
  /// Null if there is none.
  const Variable* variable(std::string_view name) const;

private:
  void parse_function(Cursor& cursor);

  std::vector<std::string_view> tokens_;
  std::map<std::string_view, Function> functions_;
  std::map<std::string_view, Variable> variables_;
};

struct EmbeddedPtx {
  std::string_view text;
  int architecture = 0;
};

/// The PTX in the fat binary that a program registers: the newest for at most `architecture`.
EmbeddedPtx find_ptx(const void* fat_binary_wrapper, int architecture);

}  // namespace gpusim
