#include "options/option_table.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <limits>

#include "base/tokens.hpp"
#include "options/names.hpp"
#include "options/preconditioner_kinds.hpp"
#include "options/table.hpp"
#include "thalweg/error.hpp"

namespace thalweg::detail {
namespace {

const std::string& text_of(const NamedValue& value) {
  if (const auto* const text = std::get_if<std::string>(&value)) {
    return *text;
  }
  throw InvalidInput("it takes a name, not a number");
}

std::string quoted_value(const NamedValue& value) {
  return quote(std::visit([](const auto& given) { return fmt::format("{}", given); }, value));
}

// There is an overload of assign() for each type that a field of the table may have.
void assign(double& field, const NamedValue& value) { field = parse_number(value); }
void assign(Method& field, const NamedValue& value) { field = parse_method(text_of(value)); }
void assign(Step& field, const NamedValue& value) { field = parse_step(text_of(value)); }
void assign(Precision& field, const NamedValue& value) { field = parse_precision(text_of(value)); }
void assign(Smoother& field, const NamedValue& value) { field = parse_smoother(text_of(value)); }
void assign(Cycle& field, const NamedValue& value) { field = parse_cycle(text_of(value)); }
void assign(Device& field, const NamedValue& value) { field = parse_device(text_of(value)); }

void assign(Preconditioner& field, const NamedValue& value) {
  field = parse_preconditioner(text_of(value));
}

void assign(std::vector<Device>& field, const NamedValue& value) {
  field = parse_devices(text_of(value));
}

void assign(NullSpace& field, const NamedValue& value) {
  if (value != NamedValue("constant")) {
    throw InvalidInput("the only null space with a name is constant, not " + quoted_value(value));
  }
  field = {};
}

void assign(bool& field, const NamedValue& value) {
  try {
    field = value == NamedValue("yes") || (value != NamedValue("no") && parse_count(value, 1) == 1);
  } catch (const InvalidInput&) {
    throw InvalidInput("the choices are yes and no, or 1 and 0, not " + quoted_value(value));
  }
}

template <std::integral Whole>
void assign(Whole& field, const NamedValue& value) {
  field =
      static_cast<Whole>(parse_count(value, std::numeric_limits<std::make_signed_t<Whole>>::max()));
}

template <class Value>
void assign(std::optional<Value>& field, const NamedValue& value) {
  Value parsed{};
  assign(parsed, value);
  field = parsed;
}

/// An optional field that is not set gives -1. So do devices, in which ranks may differ.
template <class Value>
double as_number(const Value& value) {
  if constexpr (requires { static_cast<double>(value); }) {
    return static_cast<double>(value);
  } else if constexpr (std::same_as<Value, NullSpace>) {
    return value.basis ? static_cast<double>(value.basis->columns()) : 0;
  } else if constexpr (requires { value.has_value(); }) {
    return value ? as_number(*value) : -1;
  } else {
    return -1;
  }
}

template <class Visit>
void for_each_preconditioner_field(const Visit& visit) {
  for (const OptionRow& row : option_table) {
    if (row.group == "Preconditioner") {
      std::visit(
          [&](auto field) {
            // A null space holds a view, which cannot be compared; it is in another group.
            if constexpr (std::equality_comparable<decltype(NamedOptions{}.*field)>) {
              visit(field);
            }
          },
          row.field);
    }
  }
}

}  // namespace

double parse_number(const NamedValue& value) {
  const auto* const text = std::get_if<std::string>(&value);
  if (const auto number = text != nullptr ? parse_real(*text) : std::get<double>(value)) {
    return *number;
  }
  throw InvalidInput(quoted_value(value) + " is not a number");
}

Index parse_count(const NamedValue& value, Index largest) {
  const double number = parse_number(value);
  if (number < 0 || number >= static_cast<double>(largest) + 1 || number != std::floor(number)) {
    throw InvalidInput(
        fmt::format("{} is not a whole number from 0 to {}", quoted_value(value), largest));
  }
  return static_cast<Index>(number);
}

void OptionRow::set(NamedOptions& options, const NamedValue& value) const {
  std::visit([&](auto member) { assign(options.*member, value); }, field);
}

void NamedOptions::set(std::string_view name, const NamedValue& value) {
  std::string spelled(name);
  std::ranges::replace(spelled, '-', '_');
  const auto* const row = std::ranges::find(option_table, spelled, &OptionRow::name);
  if (row == option_table.end()) {
    const auto all = [](const OptionRow& /*row*/) { return true; };
    throw InvalidInput(fmt::format("unknown option {}; the choices are {}", quote(name),
                                   names_where(option_table, all)));
  }
  try {
    row->set(*this, value);
  } catch (const InvalidInput& error) {
    throw InvalidInput(fmt::format("the option {}: {}", name, error.what()));
  }
}

const Options& NamedOptions::without_terms(bool takes_l1) const {
  if (intercept || ridge != 0 || nonnegative || full_rank || (l1 != 0 && !takes_l1)) {
    throw InvalidInput(
        "intercept, ridge, nonnegative and full_rank are for one lstsq, and l1 for that or "
        "minimize");
  }
  return *this;
}

PreconditionerOptions::PreconditionerOptions(const Options& all) {
  const NamedOptions given{all, {}};
  NamedOptions kept;
  for_each_preconditioner_field([&](auto field) { kept.*field = given.*field; });
  Options::operator=(std::move(kept));
}

bool PreconditionerOptions::operator==(const PreconditionerOptions& other) const {
  const NamedOptions first{*this, {}};
  const NamedOptions second{other, {}};
  bool are_equal = true;
  for_each_preconditioner_field(
      [&](auto field) { are_equal = are_equal && first.*field == second.*field; });
  return are_equal;
}

std::vector<double> decisive_options(const NamedOptions& options) {
  // These have no row, since they are neither names nor numbers.
  std::vector<double> numbers{as_number(options.step_rule != nullptr),
                              as_number(options.near_null_space.has_value()),
                              as_number(options.coordinates.has_value())};
  for (const OptionRow& row : option_table) {
    if (row.ranks_must_agree) {
      numbers.push_back(
          std::visit([&](auto field) { return as_number(options.*field); }, row.field));
    }
  }
  return numbers;
}

}  // namespace thalweg::detail
