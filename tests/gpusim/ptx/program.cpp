#include "ptx/program.hpp"

#include <algorithm>
#include <bit>
#include <ranges>
#include <unordered_map>

#include "fault.hpp"

namespace gpusim {
namespace {

constexpr std::size_t shared_gap = 64;

/// What a name stands for.
struct Symbol {
  Slot slot = 0;
  std::optional<Space> space{};
};

struct Scope {
  std::unordered_map<std::string, Symbol> symbols;
  /// From ".reg .b32 %r<20>": these get their slots when first used.
  std::vector<std::string_view> families;
  std::unordered_map<std::string_view, std::size_t> labels;
  /// Branches whose label has not been found yet.
  std::vector<std::pair<std::size_t, std::string_view>> branches;
};

/// One inlined copy of a function.
struct Frame {
  std::vector<Scope> scopes{1};
  std::vector<std::size_t> returns;
  int depth = 0;
};

std::optional<Slot> special_register(std::string_view name) {
  static constexpr std::array names{"%tid.x",       "%tid.y",       "%tid.z",       "%ntid.x",
                                    "%ntid.y",      "%ntid.z",      "%ctaid.x",     "%ctaid.y",
                                    "%ctaid.z",     "%nctaid.x",    "%nctaid.y",    "%nctaid.z",
                                    "%laneid",      "%warpid",      "%lanemask_eq", "%lanemask_lt",
                                    "%lanemask_le", "%lanemask_gt", "%lanemask_ge"};
  static_assert(names.size() == slot::dynamic_shared);
  if (const auto* const found = std::ranges::find(names, name); found != names.end()) {
    return static_cast<Slot>(found - names.begin());
  }
  return name == "_" ? std::optional<Slot>(slot::discard) : std::nullopt;
}

Extent append(std::size_t& end, const Variable& variable) {
  const std::size_t offset =
      (end + variable.alignment - 1) / variable.alignment * variable.alignment;
  end = offset + variable.bytes;
  return {offset, variable.bytes};
}

class Assembler {
public:
  Assembler(const Module& module, const std::function<std::uint64_t(const Variable&)>& address_of)
      : module_(module), address_of_(address_of) {}

  Program assemble(const Function& kernel) && {
    Frame frame;
    for (const Variable& parameter : kernel.parameters) {
      const Extent extent = append(program_.parameter_bytes, parameter);
      program_.parameters.push_back(extent);
      frame.scopes[0].symbols[std::string(parameter.name)] = {constant(extent.offset),
                                                              Space::param};
    }
    read_body(kernel, frame);
    program_.statements.emplace_back().opcode = "exit";
    program_.shared_end = (program_.shared_end + shared_gap + 15) / 16 * 16;
    program_.constants.emplace_back(slot::dynamic_shared, program_.shared_end);
    program_.constants.emplace_back(slot::zero, 0);
    program_.max_threads = kernel.max_threads;
    return std::move(program_);
  }

private:
  void read_body(const Function& function, Frame& frame) {
    for (Cursor cursor(function.body); !cursor.at_end();) {
      if (cursor.accept("{")) {
        frame.scopes.emplace_back();
      } else if (cursor.accept("}")) {
        close_scope(frame);
      } else if (cursor.peek().starts_with('.')) {
        read_declaration(cursor, frame.scopes.back());
      } else if (cursor.peek(1) == ":") {
        frame.scopes.back().labels[cursor.take()] = program_.statements.size();
        cursor.take();
      } else if (!cursor.accept(";")) {
        read_instruction(cursor, frame);
      }
    }
    close_scope(frame);
    for (const std::size_t position : frame.returns) {
      program_.statements[position].target = program_.statements.size();
    }
  }

  void close_scope(Frame& frame) {
    const Scope closed = std::move(frame.scopes.back());
    frame.scopes.pop_back();
    for (const auto& [position, label] : closed.branches) {
      if (const auto found = closed.labels.find(label); found != closed.labels.end()) {
        program_.statements[position].target = found->second;
      } else if (frame.scopes.empty()) {
        unsupported("a branch to the unknown label " + std::string(label));
      } else {
        frame.scopes.back().branches.emplace_back(position, label);
      }
    }
  }

  void read_declaration(Cursor& cursor, Scope& scope) {
    const std::string_view word = cursor.take();
    if (word == ".reg" || word.starts_with(".reg.")) {
      while (cursor.peek().starts_with('.')) {
        cursor.take();
      }
      do {
        const std::string_view name = cursor.take();
        if (cursor.peek() == "<") {
          cursor.take_group("<", ">");
          scope.families.push_back(name);
        } else {
          scope.symbols[std::string(name)] = {program_.slot_count++};
        }
      } while (cursor.accept(","));
    } else if (const auto space = parse_space(word.substr(1))) {
      const Variable variable = parse_variable(cursor, *space);
      scope.symbols[std::string(variable.name)] = place(variable);
    } else if (word != ".pragma") {
      unsupported("the directive " + std::string(word));
    }
    cursor.skip_past(";");
  }

  Symbol place(const Variable& variable) {
    // The parameters of a call are each thread's own, like its local variables.
    if (variable.space == Space::local || variable.space == Space::param) {
      return {constant(append(program_.local_bytes, variable).offset), Space::local};
    }
    if (variable.space != Space::shared) {
      return {constant(address_of_(variable)), variable.space};
    }
    if (variable.bytes == 0) {
      return {slot::dynamic_shared, Space::shared};
    }
    const auto [known, is_new] = shared_.try_emplace(variable.name);
    if (is_new) {
      program_.shared_end += shared_gap;
      program_.shared.push_back(append(program_.shared_end, variable));
      known->second = {constant(program_.shared.back().offset), Space::shared};
    }
    return known->second;
  }

  Slot constant(std::uint64_t bits) {
    const auto [known, is_new] = constants_.try_emplace(bits, program_.slot_count);
    if (is_new) {
      program_.constants.emplace_back(program_.slot_count++, bits);
    }
    return known->second;
  }

  Symbol look_up(std::string_view name, Frame& frame) {
    const std::string key(name);
    const std::string_view family = name.substr(0, name.find_last_not_of("0123456789") + 1);
    for (Scope& scope : std::views::reverse(frame.scopes)) {
      if (const auto found = scope.symbols.find(key); found != scope.symbols.end()) {
        return found->second;
      }
      if (std::ranges::count(scope.families, family) > 0) {
        return scope.symbols[key] = {program_.slot_count++};
      }
    }
    if (const auto special = special_register(name)) {
      return {*special};
    }
    if (name == "WARP_SZ") {
      return {constant(32)};
    }
    if (const Variable* const variable = module_.variable(name)) {
      return place(*variable);
    }
    unsupported("the name " + key);
  }

  /// A literal takes the instruction's own precision, whichever it is written in.
  Slot read_literal(Cursor& cursor, std::string_view instruction) {
    const std::string_view form = cursor.peek().substr(0, 2);
    std::uint64_t bits = cursor.take_number();
    if ((form == "0d" || form == "0D") && instruction.ends_with(".f32")) {
      bits = std::bit_cast<std::uint32_t>(static_cast<float>(std::bit_cast<double>(bits)));
    } else if ((form == "0f" || form == "0F") && instruction.ends_with(".f64")) {
      bits = std::bit_cast<std::uint64_t>(double{std::bit_cast<float>(std::uint32_t(bits))});
    }
    return constant(bits);
  }

  Operand read_operand(Cursor& cursor, Frame& frame, std::string_view instruction) {
    Operand operand;
    operand.negated = cursor.accept("!");
    const bool is_list = cursor.accept("{");
    const bool is_address = cursor.accept("[");
    do {
      if (cursor.peek() == "-" || is_number(cursor.peek())) {
        operand.slots.push_back(read_literal(cursor, instruction));
      } else {
        const Symbol symbol = look_up(cursor.take(), frame);
        operand.slots.push_back(symbol.slot);
        operand.space = symbol.space;
      }
    } while (cursor.accept(is_list ? "," : "|"));
    if (cursor.accept("+")) {
      operand.offset = static_cast<std::int64_t>(cursor.take_number());
    }
    if (is_list || is_address) {
      cursor.expect(is_list ? "}" : "]");
    }
    return operand;
  }

  void read_instruction(Cursor& cursor, Frame& frame) {
    Statement statement;
    const char* const start = cursor.peek().data();
    if (cursor.accept("@")) {
      statement.guard = read_operand(cursor, frame, "");
    }
    const std::string_view instruction = cursor.take();
    for (const auto part : std::views::split(instruction, '.')) {
      statement.modifiers.emplace_back(part.begin(), part.end());
    }
    statement.opcode = statement.modifiers.front();
    statement.modifiers.erase(statement.modifiers.begin());

    const std::size_t position = program_.statements.size();
    if (statement.opcode == "call") {
      inline_call(cursor, frame, statement);
      return;
    }
    if (statement.opcode == "ret") {
      statement.opcode = "bra";
      frame.returns.push_back(position);
    } else if (statement.opcode == "bra") {
      frame.scopes.back().branches.emplace_back(position, cursor.take());
    }
    for (; cursor.peek() != ";"; cursor.accept(",")) {
      statement.operands.push_back(read_operand(cursor, frame, instruction));
    }
    statement.text = {start, std::to_address(cursor.take().begin())};
    program_.statements.push_back(std::move(statement));
  }

  void inline_call(Cursor& cursor, Frame& caller, Statement call) {
    const auto take_list = [&] {
      const auto list =
          cursor.peek() == "(" ? cursor.take_group("(", ")") : std::span<const std::string_view>();
      cursor.accept(",");
      return Cursor(list);
    };
    Cursor results = take_list();
    const Function& callee = module_.function(cursor.take());
    cursor.accept(",");
    Cursor arguments = take_list();
    cursor.expect(";");

    constexpr int deepest_call = 32;
    if (call.guard || caller.depth > deepest_call) {
      unsupported("a guarded or recursive call of " + std::string(callee.name));
    }
    if (callee.body.empty()) {
      // Such as __assertfail or vprintf. It matters only if it is reached.
      call.opcode = "trap";
      call.modifiers.clear();
      call.text = callee.name;
      program_.statements.push_back(std::move(call));
      return;
    }
    Frame frame;
    frame.depth = caller.depth + 1;
    const auto bind = [&](const std::vector<Variable>& formals, Cursor& actuals) {
      for (const Variable& formal : formals) {
        frame.scopes[0].symbols[std::string(formal.name)] = look_up(actuals.take(), caller);
        actuals.accept(",");
      }
    };
    bind(callee.results, results);
    bind(callee.parameters, arguments);
    read_body(callee, frame);
  }

  const Module& module_;
  const std::function<std::uint64_t(const Variable&)>& address_of_;
  Program program_;
  std::unordered_map<std::uint64_t, Slot> constants_;
  std::unordered_map<std::string_view, Symbol> shared_;
};

}  // namespace

std::size_t Program::static_shared_bytes() const {
  std::size_t total = 0;
  for (const Extent& variable : shared) {
    total += variable.bytes;
  }
  return total;
}

Program assemble(const Module& module, std::string_view kernel,
                 const std::function<std::uint64_t(const Variable&)>& address_of) {
  return Assembler(module, address_of).assemble(module.function(kernel));
}

}  // namespace gpusim
