// thalweg sweep: one problem under every combination of some options.
#include <fmt/core.h>

#include <algorithm>

#include "base/mix_bits.hpp"
#include "cli/attended_run.hpp"
#include "cli/console.hpp"
#include "cli/outputs.hpp"
#include "cli/signals.hpp"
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

void carry_out(const Problem& problem, const SweepRequest& request, std::size_t number,
               SweepRun& run) {
  const double spread = request.spread.value_or(1);
  std::vector<double> x = problem.start;
  for (std::size_t j = 0; run.seed && j < x.size(); ++j) {
    x[j] += spread * (2 * detail::uniform_from(detail::mix_bits(*run.seed) + j) - 1);
  }
  try {
    Trace trace = run_attended(problem, run.options, x, !request.report_path.empty(),
                               fmt::format("run {}: ", number));
    run.result = std::move(trace.result);
    run.path = std::move(trace.path);
    run.x = problem.names.empty() ? std::vector<double>() : std::move(x);
  } catch (const InvalidInput& error) {
    run.is_refused = true;
    run.result.message = error.what();
    run.result.method = run.options.method;
    run.result.step = run.options.step;
    run.result.preconditioner = run.options.preconditioner;
  }
}

}  // namespace

Reply run(const SweepRequest& request) {
  check_sweep_outputs(request);
  std::vector<SweepRun> runs;
  Problem problem;
  bool is_complete = true;
  for (std::size_t k = 0; k < request.problems.size() && is_complete; ++k) {
    // The one before makes room first.
    problem = {};
    problem = std::visit(
        [&](auto one) {
          one.report_path = request.report_path;
          return load(one);
        },
        request.problems[k]);
    for (SweepRun& run :
         grid_of(request, request.starts.empty() ? "" : request.starts[k], problem.options)) {
      is_complete = !was_interrupted();
      if (is_complete) {
        carry_out(problem, request, runs.size() + 1, run);
        runs.push_back(std::move(run));
      }
    }
  }
  if (std::ranges::all_of(runs, &SweepRun::is_refused)) {
    throw InvalidInput(runs.front().result.message);
  }
  Reply reply = finish_sweep(request, problem, runs);
  if (!is_complete) {
    reply.status = std::max(reply.status, not_converged);
    Console::instance().remark(fmt::format("interrupted after run {}", runs.size()));
  }
  return reply;
}

}  // namespace thalweg::cli
