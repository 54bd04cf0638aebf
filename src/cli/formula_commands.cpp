// thalweg minimize and thalweg fit: a formula, with its start and bounds given by name.
#include <fmt/core.h>

#include <algorithm>
#include <limits>
#include <map>
#include <tuple>

#include "api/stopwatch.hpp"
#include "cli/inputs.hpp"
#include "cli/outputs.hpp"
#include "io/tokens.hpp"
#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

using Names = std::vector<std::string>;

constexpr double infinity = std::numeric_limits<double>::infinity();

/// Beyond this, finding the Hessian's spectrum could take longer than the run.
constexpr std::size_t most_analysed_variables = 1000;

/// A value for each variable: the one named, or else `otherwise`. Empty if none is named.
template <class T>
std::vector<T> by_variable(const NamedValues& given, const Names& variables, double otherwise,
                           std::string_view flag) {
  std::map<std::string, double> remaining(given.begin(), given.end());
  std::vector<double> values;
  for (const std::string& name : variables) {
    const auto found = remaining.extract(name);
    values.push_back(found ? found.mapped() : otherwise);
  }
  if (!remaining.empty()) {
    throw InvalidInput(fmt::format("{}: the formula has no variable {}", flag,
                                   detail::quote(remaining.begin()->first)));
  }
  return given.empty() ? std::vector<T>() : in_precision<T>(values, flag);
}

/// Alphabetical, but with b2 before b10.
Names in_order(Names names) {
  std::ranges::sort(names, {}, [](const std::string& name) {
    return std::tuple(name.substr(0, name.find_last_not_of("0123456789") + 1), name.size(), name);
  });
  return names;
}

Names names_in(const NamedValues& values) {
  Names names;
  for (const auto& named : values) {
    names.push_back(named.first);
  }
  return in_order(names);
}

Formula read_formula(const MinimizeRequest& request) {
  Formula formula(request.formula, in_order(Formula(request.formula).variables()));
  // A name without a start is likely a slip, and reading the text again shows where it is.
  if (!request.start.empty()) {
    try {
      const Formula complete(request.formula, names_in(request.start));
    } catch (const InvalidInput& error) {
      throw InvalidInput(fmt::format("--start must give every variable; {}", error.what()));
    }
  }
  if (formula.variables().empty()) {
    throw InvalidInput("the formula has no variables");
  }
  return formula;
}

template <class T>
std::vector<T> read_start(const FormulaRequest& request, const Names& variables) {
  std::vector<T> start = by_variable<T>(request.start, variables, 0, "--start");
  start.resize(variables.size());
  if (!request.x0_path.empty()) {
    start = in_precision<T>(read_vector(request.x0_path), "the start");
  }
  if (start.size() != variables.size()) {
    throw InvalidInput(fmt::format("{}: has {} items, but the formula has {} variables",
                                   request.x0_path, start.size(), variables.size()));
  }
  return start;
}

template <class T>
Reply finish(const FormulaRequest& request, const Names& names, const std::vector<T>& answer,
             const Result& result, bool json) {
  const std::vector<double> x(answer.begin(), answer.end());
  write_outputs(request, x, result);
  return reply_with(result, names, x, json);
}

template <class T>
Reply minimize_in(const MinimizeRequest& request, bool json) {
  const Formula formula = read_formula(request);
  const Names& names = formula.variables();
  std::vector<T> x = read_start<T>(request, names);
  const Objective<T> objective{
      .formula = formula,
      .penalty = {.l1 = request.l1,
                  .lower = by_variable<T>(request.lower, names, -infinity, "--lower"),
                  .upper = by_variable<T>(request.upper, names, infinity, "--upper")}};
  Options options = options_of(request);
  options.spectrum = options.spectrum || x.size() <= most_analysed_variables;
  const Steering<T> steering{.diagonal = by_variable<T>(request.scale, names, 1, "--scale")};
  const Result result = minimize(objective, x, options, steering);
  return finish(request, names, x, result, json);
}

template <class T>
Reply fit_in(const FitRequest& request, bool json) {
  const detail::Stopwatch stopwatch;
  const Names names = names_in(request.start);
  const Residuals<T> residuals{
      .model = Model(request.formula, read_table(request.table_path), names),
      .lower = by_variable<T>(request.lower, names, -infinity, "--lower"),
      .upper = by_variable<T>(request.upper, names, infinity, "--upper")};
  std::vector<T> x = read_start<T>(request, names);
  const double read_seconds = stopwatch.seconds();
  Result result = fit(residuals, x, options_of(request));
  result.seconds.read = read_seconds;
  return finish(request, names, x, result, json);
}

}  // namespace

Reply run(const MinimizeRequest& request, bool json) {
  check_outputs(request, {});
  return request.is_single() ? minimize_in<float>(request, json)
                             : minimize_in<double>(request, json);
}

Reply run(const FitRequest& request, bool json) {
  check_outputs(request, {request.table_path});
  return request.is_single() ? fit_in<float>(request, json) : fit_in<double>(request, json);
}

}  // namespace thalweg::cli
