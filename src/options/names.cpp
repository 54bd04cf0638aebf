// The names of options, devices and statuses, as the command line and JSON spell them.
#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <span>
#include <sstream>

#include "base/tokens.hpp"
#include "options/methods.hpp"
#include "options/names.hpp"
#include "options/preconditioner_kinds.hpp"
#include "thalweg/error.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"
#include "thalweg/version.hpp"

namespace thalweg {
namespace {

using namespace std::string_view_literals;

template <class Row, std::size_t Count>
constexpr auto names_of(const std::array<Row, Count>& table) {
  std::array<std::string_view, Count> names{};
  std::ranges::transform(table, names.begin(), &Row::name);
  return names;
}

// The names are in the order of the enumerators.
constexpr std::array method_names = names_of(detail::method_table);
constexpr std::array step_names{
    "auto"sv,         "exact"sv, "constant"sv,     "best-constant"sv,    "diminishing"sv,
    "backtracking"sv, "wolfe"sv, "strong-wolfe"sv, "barzilai-borwein"sv, "custom"sv};
constexpr std::array preconditioner_names = names_of(detail::preconditioner_table);
constexpr std::array precision_names{"auto"sv, "double"sv, "single"sv, "mixed"sv};
constexpr std::array smoother_names{"chebyshev"sv, "jacobi"sv, "l1-jacobi"sv};
constexpr std::array cycle_names{"v"sv, "w"sv};
constexpr std::array status_names{"converged"sv,
                                  "max_iterations"sv,
                                  "stagnated"sv,
                                  "diverged"sv,
                                  "not_positive_definite"sv,
                                  "indefinite_preconditioner"sv,
                                  "non_finite"sv,
                                  "stopped"sv,
                                  "small_progress"sv,
                                  "max_seconds"sv,
                                  "unbounded"sv,
                                  "not_descent"sv,
                                  "inconsistent"sv,
                                  "max_evaluations"sv};
constexpr std::array test_names{
    "none"sv,     "gradient"sv,      "ftol"sv,           "ftol_relative"sv,  "ftol_guarded"sv,
    "xtol"sv,     "xtol_relative"sv, "xtol_guarded"sv,   "max_iterations"sv, "max_seconds"sv,
    "callback"sv, "interrupt"sv,     "max_evaluations"sv};
constexpr std::array order_names{"unknown"sv, "sublinear"sv, "linear"sv, "superlinear"sv,
                                 "quadratic"sv};

using Names = std::span<const std::string_view>;

template <class Enum>
std::string_view name_of(Enum value, Names names) {
  const auto position = static_cast<std::size_t>(value);
  return position < names.size() ? names[position] : "unknown";
}

/// An underscore will do for a hyphen. The name "custom" cannot be asked for.
template <class Enum>
Enum value_of(std::string_view name, Names names, std::string_view what) {
  std::string spelled(name);
  std::ranges::replace(spelled, '_', '-');
  const auto found = std::ranges::find(names, spelled);
  if (found != names.end() && spelled != "custom") {
    return static_cast<Enum>(found - names.begin());
  }
  std::vector<std::string> choices(names.begin(), names.end());
  std::erase(choices, "custom");
  throw InvalidInput(fmt::format("unknown {} '{}'; the choices are {}{}", what, name,
                                 fmt::join(choices, ", "), detail::suggestion(name, choices)));
}

}  // namespace

std::string_view to_string(Method method) { return name_of(method, method_names); }
std::string_view to_string(Step step) { return name_of(step, step_names); }
std::string_view to_string(Status status) { return name_of(status, status_names); }
std::string_view to_string(StoppingTest test) { return name_of(test, test_names); }
std::string_view to_string(Precision precision) { return name_of(precision, precision_names); }
std::string_view to_string(Smoother smoother) { return name_of(smoother, smoother_names); }
std::string_view to_string(Cycle cycle) { return name_of(cycle, cycle_names); }
std::string_view to_string(Order order) { return name_of(order, order_names); }
std::string_view to_string(Preconditioner preconditioner) {
  return name_of(preconditioner, preconditioner_names);
}

Method parse_method(std::string_view name) {
  return value_of<Method>(name, method_names, "method");
}

Step parse_step(std::string_view name) { return value_of<Step>(name, step_names, "step"); }

Preconditioner parse_preconditioner(std::string_view name) {
  return value_of<Preconditioner>(name, preconditioner_names, "preconditioner");
}

Precision parse_precision(std::string_view name) {
  return value_of<Precision>(name, precision_names, "precision");
}

Smoother parse_smoother(std::string_view name) {
  return value_of<Smoother>(name, smoother_names, "smoother");
}

Cycle parse_cycle(std::string_view name) {
  // The literature writes these in capitals.
  return value_of<Cycle>(name == "V" ? "v" : name == "W" ? "w" : name, cycle_names, "cycle");
}

std::string_view version() { return THALWEG_VERSION; }

std::string to_string(Device device) {
  if (device.kind == Device::Kind::cuda) {
    return fmt::format("cuda:{}", device.index);
  }
  return device.kind == Device::Kind::cpu ? "cpu" : "auto";
}

Device parse_device(std::string_view text) {
  if (text == "auto") {
    return {};
  }
  if (text == "cpu") {
    return Device::cpu();
  }
  if (text == "cuda") {
    return Device::cuda();
  }
  if (constexpr std::string_view prefix = "cuda:"; text.starts_with(prefix)) {
    int index = -1;
    const char* const end = text.data() + text.size();
    if (std::from_chars(text.data() + prefix.size(), end, index).ptr == end && index >= 0) {
      return Device::cuda(index);
    }
  }
  throw InvalidInput(
      fmt::format("unknown device '{}'; the choices are auto, cpu, cuda, cuda:N", text));
}

void detail::check_choices(const Options& options) {
  row_of(options.method);
  row_of(options.preconditioner);
  row_at(step_names, options.step, "step rule");
  row_at(precision_names, options.precision, "precision");
  row_at(smoother_names, options.smoother.value_or(Smoother{}), "smoother");
  row_at(cycle_names, options.cycle.value_or(Cycle{}), "cycle");
}

std::vector<Device> detail::parse_devices(const std::string& text) {
  std::vector<Device> devices;
  std::istringstream names(text + ',');
  for (std::string name; std::getline(names >> std::ws, name, ',');) {
    devices.push_back(parse_device(parse_integer(name) ? "cuda:" + name : name));
  }
  return devices;
}

}  // namespace thalweg
