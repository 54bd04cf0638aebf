// Writes the table, the histories and the report of a sweep.
#include <fmt/core.h>

#include <algorithm>

#include "base/tokens.hpp"
#include "cli/outputs.hpp"
#include "thalweg/error.hpp"

namespace thalweg::cli {
namespace {

/// Exact numbers, for a file, come with the messages.
Rows table_of(const std::vector<SweepRun>& runs, std::vector<std::string> names, bool exact) {
  constexpr std::size_t most_printed_names = 8;
  names.resize(exact || names.size() <= most_printed_names ? names.size() : 0);
  Rows rows{{"run", "method", "preconditioner", "step", "step_size", "start", "seed", "status",
             "iterations", "objective", "gradient_norm", "seconds"}};
  rows[0].insert(rows[0].end(), names.begin(), names.end());
  const std::size_t width = rows[0].size();
  const auto number = [&](double value, int digits) {
    return exact ? fmt::format("{}", value) : fmt::format("{:.{}g}", value, digits);
  };
  for (const SweepRun& run : runs) {
    const Result& result = run.result;
    std::vector<std::string> row{
        std::to_string(rows.size()),
        std::string(to_string(result.method)),
        std::string(to_string(result.preconditioner)),
        std::string(to_string(result.step)),
        run.options.step_size ? number(*run.options.step_size, 6) : "",
        run.start,
        run.seed ? std::to_string(*run.seed) : "",
        run.is_refused ? "refused" : std::string(to_string(result.status))};
    if (!run.is_refused) {
      row.insert(row.end(), {std::to_string(result.iterations), number(result.objective, 8),
                             number(result.gradient_norm, 3),
                             number(result.seconds.setup + result.seconds.solve, 3)});
      for (std::size_t j = 0; j < names.size(); ++j) {
        row.push_back(number(run.x[j], 8));
      }
    }
    row.resize(width);
    rows.push_back(std::move(row));
  }
  for (std::size_t k = 0; exact && k < rows.size(); ++k) {
    rows[k].push_back(k == 0 ? "message" : runs[k - 1].result.message);
  }
  return rows;
}

/// Without the columns that are empty.
Rows short_table_of(const std::vector<SweepRun>& runs, const std::vector<std::string>& names) {
  Rows rows = table_of(runs, names, false);
  for (auto k = std::ssize(rows[0]) - 1; k >= 0; --k) {
    if (std::all_of(rows.begin() + 1, rows.end(),
                    [&](const auto& row) { return row[k].empty(); })) {
      std::ranges::for_each(rows, [&](auto& row) { row.erase(row.begin() + k); });
    }
  }
  return rows;
}

/// With the reasons for refusals below.
std::string text_of(const std::vector<SweepRun>& runs, const std::vector<std::string>& names) {
  std::string text = as_text(short_table_of(runs, names));
  for (std::size_t k = 0; k < runs.size(); ++k) {
    const std::string& reason = runs[k].result.message;
    if (runs[k].is_refused && text.find(reason) == std::string::npos) {
      text += fmt::format("run {} was refused: {}\n", k + 1, reason);
    }
  }
  return text;
}

std::string histories_of(const std::vector<SweepRun>& runs) {
  std::string text = "run,iteration,objective,gradient_norm,step_size\n";
  for (std::size_t k = 0; k < runs.size(); ++k) {
    for (const Iteration& step : runs[k].result.history) {
      text += fmt::format("{},{},{},{},{}\n", k + 1, step.number, step.objective,
                          step.gradient_norm, step.step_size);
    }
  }
  return text;
}

/// Each is labelled with its number, and the settings in which the runs differ.
std::vector<Trace> traces_of(const std::vector<SweepRun>& runs) {
  const Rows rows = table_of(runs, {}, false);
  const Index settings = std::ranges::find(rows[0], "status") - rows[0].begin();
  std::vector<bool> varies(settings);
  for (Index j = 1; j < settings; ++j) {
    varies[j] = std::any_of(rows.begin() + 1, rows.end(),
                            [&](const auto& row) { return row[j] != rows[1][j]; });
  }
  std::vector<Trace> traces;
  for (std::size_t k = 0; k < runs.size(); ++k) {
    std::string label = rows[k + 1][0] + ':';
    for (Index j = 1; j < settings; ++j) {
      label += varies[j] ? ' ' + rows[k + 1][j] : "";
    }
    if (!runs[k].is_refused) {
      traces.push_back({runs[k].result, runs[k].path, label});
    }
  }
  return traces;
}

bool has_extension(const std::string& path, const std::string& extension) {
  return detail::lower_case(path).ends_with(extension);
}

}  // namespace

void check_sweep_outputs(const SweepRequest& request) {
  const std::string& table = request.output_path;
  if (!table.empty() && !has_extension(table, ".csv") && !has_extension(table, ".json")) {
    throw InvalidInput(table + ": the name does not tell the format; end it with .csv or .json");
  }
  std::vector<std::string> inputs = request.starts;
  for (const ProblemRequest& problem : request.problems) {
    std::ranges::copy(std::visit([](const auto& one) { return one.inputs(); }, problem),
                      std::back_inserter(inputs));
  }
  check_files(request, std::move(inputs));
}

Reply finish_sweep(const SweepRequest& request, const Problem& problem,
                   const std::vector<SweepRun>& runs) {
  const std::vector<std::string>& names = problem.names;
  const bool all_converged = std::ranges::all_of(
      runs, [](const SweepRun& run) { return run.is_refused || run.result.converged(); });
  const auto exact_table = [&](bool in_json) {
    return in_json ? to_json(runs, names) : as_csv(table_of(runs, names, true));
  };
  Reply reply{all_converged ? success : not_converged,
              request.json || request.csv ? exact_table(request.json) : text_of(runs, names)};
  const auto table = [&] { return exact_table(has_extension(request.output_path, ".json")); };
  const auto report = [&] {
    return report_on_sweep(request.command, traces_of(runs), short_table_of(runs, names),
                           problem.scenery, names);
  };
  write_text(request.output_path, table, reply);
  write_text(request.history_path, [&] { return histories_of(runs); }, reply);
  write_text(request.report_path, report, reply);
  return reply;
}

}  // namespace thalweg::cli
