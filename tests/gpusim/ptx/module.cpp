#include "ptx/module.hpp"

#include <cstring>

#include "fault.hpp"

namespace gpusim {
namespace {

void parse_initial_values(Cursor& cursor, Variable& variable, std::size_t item_bytes) {
  while (cursor.peek() != ";") {
    if (!cursor.accept("{") && !cursor.accept("}") && !cursor.accept(",")) {
      const std::uint64_t bits = cursor.take_number();
      const auto bytes = std::as_bytes(std::span(&bits, 1)).first(item_bytes);
      variable.initial.insert(variable.initial.end(), bytes.begin(), bytes.end());
    }
  }
}

std::vector<Variable> parse_parameters(Cursor& outer) {
  std::vector<Variable> parameters;
  if (outer.peek() == "(") {
    for (Cursor cursor(outer.take_group("(", ")")); !cursor.at_end(); cursor.accept(",")) {
      cursor.expect(".param");
      parameters.push_back(parse_variable(cursor, Space::param));
    }
  }
  return parameters;
}

template <class Number>
Number read_at(const char* data, std::size_t offset) {
  Number number{};
  std::memcpy(static_cast<void*>(&number), data + offset, sizeof number);
  return number;
}

}  // namespace

Variable parse_variable(Cursor& cursor, Space space) {
  Variable variable;
  variable.space = space;
  std::size_t item_bytes = 0;
  while (cursor.peek().starts_with('.')) {
    const std::string_view word = cursor.take();
    if (word.ends_with(".align")) {
      const std::size_t alignment = cursor.take_number();
      // After the type, it describes what a pointer points to.
      variable.alignment = item_bytes == 0 ? alignment : variable.alignment;
    } else if (const auto type = parse_type(word.substr(1))) {
      item_bytes = type->bytes;
    }
  }
  variable.name = cursor.take();
  if (item_bytes == 0) {
    unsupported("the type of " + std::string(variable.name));
  }
  variable.alignment = std::max(variable.alignment, item_bytes);
  variable.bytes = item_bytes;
  while (cursor.accept("[")) {
    variable.bytes *= cursor.peek() == "]" ? 0 : cursor.take_number();
    cursor.expect("]");
  }
  if (cursor.accept("=")) {
    parse_initial_values(cursor, variable, item_bytes);
  }
  return variable;
}

Module::Module(std::string_view text) : tokens_(tokenize(text)) {
  for (Cursor cursor(tokens_); !cursor.at_end();) {
    const std::string_view word = cursor.take();
    if (word == ".entry" || word == ".func") {
      parse_function(cursor);
    } else if (word == ".section") {
      cursor.take();
      cursor.take_group("{", "}");
    } else if (const auto space = parse_space(word.substr(1)); space && word[0] == '.') {
      Variable variable = parse_variable(cursor, *space);
      variables_[variable.name] = std::move(variable);
    }
  }
}

void Module::parse_function(Cursor& cursor) {
  Function function;
  function.results = parse_parameters(cursor);
  function.name = cursor.take();
  function.parameters = parse_parameters(cursor);
  while (cursor.peek() != "{" && cursor.peek() != ";") {
    if (cursor.take() == ".maxntid") {
      function.max_threads = cursor.take_number();
      while (cursor.accept(",")) {
        function.max_threads *= cursor.take_number();
      }
    }
  }
  if (cursor.peek() == "{") {
    function.body = cursor.take_group("{", "}");
  }
  if (Function& known = functions_[function.name]; known.body.empty()) {
    known = std::move(function);
  }
}

const Function& Module::function(std::string_view name) const {
  const auto found = functions_.find(name);
  if (found == functions_.end()) {
    unsupported("a call of " + std::string(name) + ", which is not a function of the module");
  }
  return found->second;
}

const Variable* Module::variable(std::string_view name) const {
  const auto found = variables_.find(name);
  return found != variables_.end() ? &found->second : nullptr;
}

// The format is little-endian, with these byte offsets.
// Wrapper: 0 magic, 8 pointer to the header.
// Header: 0 magic, 6 its own size, 8 the size of the entries that follow it.
// Entry: 0 kind (1 for PTX), 4 its header's size, 8 its payload's padded size, 16 its compressed
// size or 0, 28 its architecture.
EmbeddedPtx find_ptx(const void* fat_binary_wrapper, int architecture) {
  const auto* const wrapper = static_cast<const char*>(fat_binary_wrapper);
  const auto* const header = read_at<const char*>(wrapper, 8);
  if (read_at<std::uint32_t>(wrapper, 0) != 0x466243B1 ||
      read_at<std::uint32_t>(header, 0) != 0xBA55ED50) {
    unsupported("the format of this fat binary");
  }
  const char* entry = header + read_at<std::uint16_t>(header, 6);
  const char* const end = entry + read_at<std::uint64_t>(header, 8);
  EmbeddedPtx best;
  while (entry < end) {
    const char* const payload = entry + read_at<std::uint32_t>(entry, 4);
    const auto bytes = read_at<std::uint64_t>(entry, 8);
    const auto target = read_at<std::int32_t>(entry, 28);
    if (read_at<std::uint16_t>(entry, 0) == 1 && read_at<std::uint32_t>(entry, 16) == 0 &&
        target <= architecture && target > best.architecture) {
      best = {{payload, strnlen(payload, bytes)}, target};
    }
    entry = payload + bytes;
  }
  if (best.architecture == 0) {
    throw Fault("unsupported",
                "a binary with no plain PTX for compute_" + std::to_string(architecture) +
                    " or older; compile with --no-compress and -arch=compute_80",
                cudaErrorNoKernelImageForDevice);
  }
  return best;
}

}  // namespace gpusim
