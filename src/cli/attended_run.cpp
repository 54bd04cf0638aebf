#include "cli/attended_run.hpp"

#include "cli/console.hpp"
#include "cli/signals.hpp"

namespace thalweg::cli {

Options attended(Options options, Task task, const std::string& prefix) {
  defer_interrupts();
  options.interrupt = was_interrupted;
  Console& console = Console::instance();
  if (console.is_live()) {
    console.show(prefix, Pace(task, options));
    options.observer = [&console](const Iteration& step) { console.show_step(step); };
  }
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
  trace.result = problem.run(attended(options, problem.task, prefix), x);
  if (!trace.path.empty()) {
    trace.path.push_back({x[0], x[1]});
  }
  return trace;
}

}  // namespace thalweg::cli
