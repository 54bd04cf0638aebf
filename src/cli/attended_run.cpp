#include "cli/attended_run.hpp"

#include <fmt/core.h>

#include "cli/console.hpp"
#include "cli/signals.hpp"

namespace thalweg::cli {

Options attended(Options options, Task task, bool is_single, const std::string& prefix) {
  defer_interrupts();
  options.interrupt = was_interrupted;
  Console& console = Console::instance();
  if (console.is_live()) {
    console.show(prefix, Pace(task, options, is_single));
    options.observer = [&console](const Iteration& step) { console.show_step(step); };
  }
  return options;
}

Options attended_batch(Options options, const RunRequest& request, Index members) {
  defer_interrupts();
  options.interrupt = was_interrupted;
  Console::instance().show(fmt::format("solving a batch of {}", members));
  options.history =
      !request.history_path.empty() || (!request.report_path.empty() && members <= most_drawn_runs);
  return options;
}

Trace run_attended(const Problem& problem, Options options, std::vector<double>& x, bool for_report,
                   const std::string& prefix) {
  Trace trace;
  options.history = options.history || for_report;
  if (for_report && x.size() == 2) {
    trace.path.push_back({x[0], x[1]});
    options.callback = [&trace](const Progress& progress) {
      const std::vector<double> now = progress.x();
      trace.path.push_back({now[0], now[1]});
      return Action::proceed;
    };
  }
  trace.result = problem.run(attended(options, problem.task, problem.is_single, prefix), x);
  if (!trace.path.empty()) {
    trace.path.push_back({x[0], x[1]});
  }
  return trace;
}

}  // namespace thalweg::cli
