// Runs a model's program on one row, and follows which of its values the parameters can change.
#include "formula/row_faults.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "base/tokens.hpp"

namespace thalweg::detail::formula {
namespace {

using enum Operation;

/// The operation that first gave a value which is not finite, and its operands.
struct Origin {
  Operation operation = constant;
  double a = 0;
  double b = 0;
  /// For an input, the number of its column.
  Index column = 0;
};

struct Traced {
  double value = 0;
  /// Whether other parameters would give the same value, or one that is not finite either.
  bool is_fixed = true;
  Origin origin{};

  bool is_fixed_zero() const { return is_fixed && value == 0; }
  bool is_doomed() const { return is_fixed && !std::isfinite(value); }
};

/// Whether one operand settles the result, whatever the parameters make of the other.
bool is_forced(Operation operation, const Traced& a, const Traced& b, double result) {
  if (std::isfinite(result)) {
    return (a.is_fixed_zero() && (operation == multiply || operation == divide)) ||
           (b.is_fixed_zero() && operation == multiply);
  }
  if (operation == power) {
    // A negative base has no powers but whole ones. One of 0 or infinity only needs the right sign.
    return (a.is_fixed && !(a.value >= 0)) || (b.is_doomed() && std::isnan(b.value));
  }
  return a.is_doomed() || b.is_doomed() || (operation == divide && b.is_fixed_zero());
}

Traced trace(Operation operation, const std::array<Traced, 3>& operands) {
  const auto& [a, b, c] = operands;
  if (operation == select) {
    Traced chosen = std::isnan(a.value) ? a : (a.value != 0 ? b : c);
    chosen.is_fixed = chosen.is_fixed && a.is_fixed;
    return chosen;
  }
  Traced result{operate(operation, a.value, b.value, c.value)};
  result.is_fixed = (a.is_fixed && b.is_fixed) || is_forced(operation, a, b, result.value);
  // The sign of an infinite exponent may be a parameter's, and the other sign gives 0.
  if ((operation == exp || operation == expm1) && std::isinf(a.value)) {
    result.is_fixed = false;
  }
  if (a.is_doomed() || (!std::isfinite(a.value) && !b.is_doomed() && !result.is_fixed)) {
    result.origin = a.origin;
  } else if (!std::isfinite(b.value)) {
    result.origin = b.origin;
  } else {
    result.origin = {operation, a.value, b.value};
  }
  return result;
}

double datum(const CompiledModel& model, Index row, Index column) {
  return model.data[column * model.rows + row];
}

Traced trace_residual(const CompiledModel& model, std::span<const double> x, Index row) {
  std::vector<Traced> registers(model.residual.registers);
  for (const Instruction& instruction : model.residual.code) {
    const Index first = instruction.operands[0];
    if (instruction.operation == output) {
      return registers[first];
    }
    Traced result{instruction.constant};
    if (instruction.operation == input) {
      const Index column = first - std::ssize(x);
      result = column < 0 ? Traced{x[first], false}
                          : Traced{datum(model, row, column), true, {input, 0, 0, column}};
    } else if (instruction.operation != constant) {
      std::array<Traced, 3> operands{};
      for (int k = 0; k < operand_count(instruction.operation); ++k) {
        operands[k] = registers[instruction.operands[k]];
      }
      result = trace(instruction.operation, operands);
    }
    registers[instruction.target] = result;
  }
  return {};
}

std::string describe(const Origin& origin) {
  switch (origin.operation) {
    case constant:
      return "has a constant that is not finite";
    case divide:
      return origin.b == 0 ? fmt::format("divides {:g} by zero", origin.a) : "overflows";
    case log:
    case log1p:
      return fmt::format("takes the logarithm of {:g}",
                         origin.a + (origin.operation == log ? 0 : 1));
    case sqrt:
      return fmt::format("takes the square root of {:g}", origin.a);
    case asin:
    case acos:
      return fmt::format("takes the arcsine or arccosine of {:g}", origin.a);
    case power:
      return fmt::format("raises {:g} to the power {:g}", origin.a, origin.b);
    case exp:
    case expm1:
      return fmt::format("overflows in exp({:g})", origin.a);
    default:
      return "overflows";
  }
}

/// Returns a clause such as "where t = 2, s = 0, ".
std::string where(const CompiledModel& model, Index row) {
  constexpr Index most_listed = 12;
  std::string text;
  for (Index k = 0; k < std::min(most_listed, std::ssize(model.columns)); ++k) {
    text +=
        fmt::format("{}{} = {}, ", k == 0 ? "where " : "", model.columns[k], datum(model, row, k));
  }
  return text;
}

}  // namespace

std::optional<std::string> fault_in_data(const CompiledModel& model, std::span<const double> x,
                                         Index row) {
  const Traced residual = trace_residual(model, x, row);
  for (Index k = 0; k < std::ssize(model.columns); ++k) {
    const bool is_origin = residual.origin.operation == input && residual.origin.column == k;
    if (std::isnan(datum(model, row, k)) || (is_origin && !std::isfinite(residual.value))) {
      return fmt::format(
          "row {} (counting from 1) of the column {} is {}. Correct that row, or leave it out.",
          row + 1, quote(model.columns[k]), datum(model, row, k));
    }
  }
  if (!residual.is_doomed()) {
    return std::nullopt;
  }
  return fmt::format(
      "row {} (counting from 1) has no finite residual, whatever the parameters are: {}the model "
      "{}. "
      "Correct that row, or leave it out.",
      row + 1, where(model, row), describe(residual.origin));
}

std::string fault_in_start(const CompiledModel& model, std::span<const double> x, Index row) {
  const Traced residual = trace_residual(model, x, row);
  return where(model, row) +
         (std::isfinite(residual.value)
              ? fmt::format("the residual {:g} is too large for its number type", residual.value)
              : "the model " + describe(residual.origin));
}

}  // namespace thalweg::detail::formula
