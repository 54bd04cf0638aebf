// thalweg minimize: a formula, with its start, bounds and scaling given by name.
#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>
#include <tuple>

#include "cli/outputs.hpp"
#include "cli/single_precision.hpp"
#include "io/tokens.hpp"
#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

/// Beyond this, finding the Hessian's spectrum could take longer than the run.
constexpr std::size_t most_analysed_variables = 1000;

/// A value for each variable: the one named, or else `otherwise`. Empty if none is named.
std::vector<double> by_variable(const NamedValues& given, const Formula& formula, double otherwise,
                                std::string_view flag) {
  std::map<std::string, double> remaining(given.begin(), given.end());
  std::vector<double> values;
  for (const std::string& name : formula.variables()) {
    const auto found = remaining.extract(name);
    values.push_back(found ? found.mapped() : otherwise);
  }
  if (!remaining.empty()) {
    throw InvalidInput(fmt::format("{}: the formula has no variable {}", flag,
                                   detail::quote(remaining.begin()->first)));
  }
  return given.empty() ? std::vector<double>() : values;
}

/// Alphabetical, but with b2 before b10.
std::vector<std::string> in_order(std::vector<std::string> names) {
  std::ranges::sort(names, {}, [](const std::string& name) {
    return std::tuple(name.substr(0, name.find_last_not_of("0123456789") + 1), name.size(), name);
  });
  return names;
}

Formula read_formula(const MinimizeRequest& request) {
  Formula formula(request.formula, in_order(Formula(request.formula).variables()));
  // A name without a start is likely a slip, and reading the text again shows where it is.
  if (!request.start.empty()) {
    std::vector<std::string> names;
    for (const auto& named : request.start) {
      names.push_back(named.first);
    }
    try {
      const Formula complete(request.formula, names);
    } catch (const InvalidInput& error) {
      throw InvalidInput(fmt::format("--start must give every variable; {}", error.what()));
    }
  }
  if (formula.variables().empty()) {
    throw InvalidInput("the formula has no variables");
  }
  return formula;
}

std::vector<double> read_start(const MinimizeRequest& request, const Formula& formula) {
  const std::size_t size = formula.variables().size();
  if (request.x0_path.empty()) {
    std::vector<double> start = by_variable(request.start, formula, 0, "--start");
    start.resize(size);
    return start;
  }
  std::vector<double> start = read_vector(request.x0_path);
  if (start.size() != size) {
    throw InvalidInput(fmt::format("{}: has {} items, but the formula has {} variables",
                                   request.x0_path, start.size(), size));
  }
  return start;
}

template <class T>
Result minimize_in(const MinimizeRequest& request, const Formula& formula, std::vector<double>& x) {
  const auto converted = [](const std::vector<double>& values, std::string_view name) {
    if constexpr (std::is_same_v<T, float>) {
      return rounded_to_single(values, name);
    } else {
      return values;
    }
  };
  const auto list = [&](const NamedValues& given, double otherwise, std::string_view flag) {
    return converted(by_variable(given, formula, otherwise, flag), flag);
  };
  constexpr double infinity = std::numeric_limits<double>::infinity();
  const Objective<T> objective{.formula = formula,
                               .penalty = {.l1 = request.l1,
                                           .lower = list(request.lower, -infinity, "--lower"),
                                           .upper = list(request.upper, infinity, "--upper")}};
  Options options = request.options;
  options.history = !request.history_path.empty();
  options.spectrum = options.spectrum || x.size() <= most_analysed_variables;
  std::vector<T> iterate = converted(x, "the start");
  Result result =
      minimize(objective, iterate, options, {.diagonal = list(request.scale, 1, "--scale")});
  x.assign(iterate.begin(), iterate.end());
  return result;
}

}  // namespace

Reply run(const MinimizeRequest& request, bool json) {
  check_outputs(request, {});
  const Formula formula = read_formula(request);
  std::vector<double> x = read_start(request, formula);
  const Result result = request.single_precision ? minimize_in<float>(request, formula, x)
                                                 : minimize_in<double>(request, formula, x);
  write_outputs(request, x, result);
  NamedValues parameters;
  for (std::size_t i = 0; i < x.size(); ++i) {
    parameters.emplace_back(formula.variables()[i], x[i]);
  }
  return reply_with(result, parameters, json);
}

}  // namespace thalweg::cli
