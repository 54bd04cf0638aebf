// thalweg sweep: one problem under every combination of some options.
#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "cli/outputs.hpp"
#include "cli/text_table.hpp"
#include "common/mix_bits.hpp"
#include "io/output_file.hpp"
#include "io/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::cli {
namespace {

/// Replaces each run by a copy for each value, if there are any.
template <class Value, class Set>
void vary(std::vector<SweepRun>& runs, const std::vector<Value>& values, const Set& set) {
  std::vector<SweepRun> varied;
  for (const SweepRun& run : runs) {
    for (const Value& value : values) {
      set(varied.emplace_back(run), value);
    }
  }
  if (!values.empty()) {
    runs = std::move(varied);
  }
}

std::vector<SweepRun> grid_of(const SweepRequest& request, const std::string& start,
                              Options options) {
  options.history = !request.history_path.empty();
  std::vector<SweepRun> runs{{start, std::nullopt, options}};
  vary(runs, request.seeds, [](SweepRun& run, Index seed) {
    run.seed = seed;
    run.options.seed = seed;
  });
  vary(runs, request.methods, [](SweepRun& run, Method method) { run.options.method = method; });
  vary(runs, request.preconditioners,
       [](SweepRun& run, Preconditioner kind) { run.options.preconditioner = kind; });
  vary(runs, request.steps, [](SweepRun& run, Step step) { run.options.step = step; });
  vary(runs, request.step_sizes, [](SweepRun& run, double size) { run.options.step_size = size; });
  return runs;
}

void carry_out(const Problem& problem, double spread, SweepRun& run) {
  std::vector<double> x = problem.start;
  for (std::size_t j = 0; run.seed && j < x.size(); ++j) {
    x[j] += spread * (2 * detail::uniform_from(detail::mix_bits(*run.seed) + j) - 1);
  }
  try {
    run.result = problem.run(run.options, x);
    run.x = problem.names.empty() ? std::vector<double>() : std::move(x);
  } catch (const InvalidInput& error) {
    run.is_refused = true;
    run.result.message = error.what();
    run.result.method = run.options.method;
    run.result.step = run.options.step;
    run.result.preconditioner = run.options.preconditioner;
  }
}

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

/// Without the columns that are empty, and with the reasons for refusals below.
std::string text_of(const std::vector<SweepRun>& runs, const std::vector<std::string>& names) {
  Rows rows = table_of(runs, names, false);
  for (auto k = std::ssize(rows[0]) - 1; k >= 0; --k) {
    if (std::all_of(rows.begin() + 1, rows.end(),
                    [&](const auto& row) { return row[k].empty(); })) {
      std::ranges::for_each(rows, [&](auto& row) { row.erase(row.begin() + k); });
    }
  }
  std::string text = as_text(rows);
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

void write_text(const std::string& path, const std::string& text) {
  detail::OutputFile file(path);
  file.write(text);
  file.commit();
}

bool has_extension(const std::string& path, const std::string& extension) {
  return detail::lower_case(path).ends_with(extension);
}

void check_sweep_outputs(const SweepRequest& request) {
  const std::string& table = request.output_path;
  if (!table.empty() && !has_extension(table, ".csv") && !has_extension(table, ".json")) {
    throw InvalidInput(table + ": the name does not tell the format; end it with .csv or .json");
  }
  std::vector<std::string> inputs = request.starts;
  std::ranges::copy(
      std::visit([](const auto& one) { return inputs_of(one); }, request.problems.front()),
      std::back_inserter(inputs));
  for (const std::string& output : {table, request.history_path}) {
    if (!output.empty()) {
      detail::OutputFile::check_creatable(output);
      std::ranges::for_each(inputs,
                            [&](const std::string& input) { refuse_same_file(output, input); });
      inputs.push_back(output);
    }
  }
}

}  // namespace

Reply run(const SweepRequest& request, bool json) {
  check_sweep_outputs(request);
  std::vector<SweepRun> runs;
  std::vector<std::string> names;
  for (std::size_t k = 0; k < request.problems.size(); ++k) {
    const Problem problem =
        std::visit([](const auto& one) { return load(one); }, request.problems[k]);
    names = problem.names;
    for (SweepRun& run :
         grid_of(request, request.starts.empty() ? "" : request.starts[k], problem.options)) {
      carry_out(problem, request.spread.value_or(1), run);
      runs.push_back(std::move(run));
    }
  }
  if (std::ranges::all_of(runs, &SweepRun::is_refused)) {
    throw InvalidInput(runs.front().result.message);
  }

  if (!request.output_path.empty()) {
    write_text(request.output_path, has_extension(request.output_path, ".json")
                                        ? to_json(runs, names)
                                        : as_csv(table_of(runs, names, true)));
  }
  if (!request.history_path.empty()) {
    write_text(request.history_path, histories_of(runs));
  }
  const bool all_converged = std::ranges::all_of(
      runs, [](const SweepRun& run) { return run.is_refused || run.result.converged(); });
  const ExitStatus status = all_converged ? success : not_converged;
  if (json) {
    return {status, to_json(runs, names)};
  }
  return {status, request.csv ? as_csv(table_of(runs, names, true)) : text_of(runs, names)};
}

}  // namespace thalweg::cli
