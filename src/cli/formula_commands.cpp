// thalweg minimize and thalweg fit: a formula, with its start and bounds given by name.
#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <limits>
#include <map>
#include <tuple>

#include "base/tokens.hpp"
#include "cli/inputs.hpp"
#include "cli/outputs.hpp"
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

std::vector<double> read_start(const FormulaRequest& request, const Names& variables) {
  std::vector<double> start = by_variable<double>(request.start, variables, 0, "--start");
  start.resize(variables.size());
  if (!request.x0_path.empty()) {
    start = read_vector(request.x0_path);
  }
  if (start.size() != variables.size()) {
    throw InvalidInput(fmt::format("{}: has {} items, but the formula has {} variables",
                                   request.x0_path, start.size(), variables.size()));
  }
  return start;
}

template <class T>
Problem minimization_in(const MinimizeRequest& request) {
  const Formula formula = read_formula(request);
  const Names& names = formula.variables();
  Problem problem{Task::minimize, names, read_start(request, names), request.options, {}};
  problem.options.spectrum = problem.options.spectrum || names.size() <= most_analysed_variables;
  const Objective<T> objective{
      .formula = formula,
      .penalty = {.l1 = request.options.l1,
                  .lower = by_variable<T>(request.lower, names, -infinity, "--lower"),
                  .upper = by_variable<T>(request.upper, names, infinity, "--upper")}};
  const CustomDirection<T> direction{.diagonal =
                                         by_variable<T>(request.scale, names, 1, "--scale")};
  problem.run = [objective, direction](const Options& options, std::vector<double>& x) {
    return from_start_in<T>(x, [&](std::vector<T>& iterate) {
      return minimize(objective, iterate, options, direction);
    });
  };
  if (names.size() == 2) {
    problem.scenery.surface = [formula, l1 = request.options.l1](Point p) {
      return formula.value(std::array{p.x, p.y}) + l1 * (std::abs(p.x) + std::abs(p.y));
    };
  }
  return problem;
}

/// Null unless a report is asked for.
std::shared_ptr<const FittedModel> model_to_show(const FitRequest& request, const Table& table) {
  return request.report_path.empty()
             ? nullptr
             : std::make_shared<const FittedModel>(request.formula, table, names_in(request.start));
}

template <class T>
Problem fit_in(const FitRequest& request) {
  const Names names = names_in(request.start);
  const Table table = read_table(request.table_path);
  pass_on(table.notes);
  const Residuals<T> residuals{.model = Model(request.formula, table, names),
                               .lower = by_variable<T>(request.lower, names, -infinity, "--lower"),
                               .upper = by_variable<T>(request.upper, names, infinity, "--upper")};
  Scenery scenery{.model = model_to_show(request, table)};
  if (scenery.model && names.size() == 2) {
    scenery.surface = [model = scenery.model](Point p) {
      return model->squares(std::array{p.x, p.y});
    };
  }
  const auto run = [residuals](const Options& options, std::vector<double>& x) {
    return from_start_in<T>(x, [&](auto& iterate) { return fit(residuals, iterate, options); });
  };
  return {Task::fit, names, read_start(request, names), request.options, run, scenery};
}

Reply fit_groups(const FitRequest& request) {
  if (request.is_single()) {
    throw InvalidInput("groups are fitted in double precision only");
  }
  Groups groups = read_groups(request.table_path, request.group_column);
  pass_on(groups.table.notes);
  const Index count = std::ssize(groups.labels);
  const MemberNames names{request.group_column, std::move(groups.labels), names_in(request.start)};
  const Index size = std::ssize(names.parameters);
  const FitBatch batch{
      .model = Model(request.formula, groups.table, names.parameters),
      .offsets = groups.offsets,
      .lower = by_variable<double>(request.lower, names.parameters, -infinity, "--lower"),
      .upper = by_variable<double>(request.upper, names.parameters, infinity, "--upper")};
  const Vectors starts = request.x0_path.empty()
                             ? Vectors{read_start(request, names.parameters), 1}
                             : load_vectors(request.x0_path, size, Layout::row_major, 0);
  std::vector<double> x = broadcast(starts, count, request.x0_path);
  const auto run = [&](const Options& options) { return fit_batch(batch, x, options); };
  return run_batch(request, request.options, count, run, {count, size, x}, names,
                   {model_to_show(request, groups.table), groups.offsets});
}

}  // namespace

Problem load(const MinimizeRequest& request) {
  return request.is_single() ? minimization_in<float>(request) : minimization_in<double>(request);
}

Problem load(const FitRequest& request) {
  if (!request.group_column.empty()) {
    throw InvalidInput("a sweep is of one problem, and takes no --group");
  }
  return request.is_single() ? fit_in<float>(request) : fit_in<double>(request);
}

Reply run(const MinimizeRequest& request) { return run_once(request, load(request)); }

Reply run(const FitRequest& request) {
  return request.group_column.empty() ? run_once(request, load(request)) : fit_groups(request);
}

}  // namespace thalweg::cli
