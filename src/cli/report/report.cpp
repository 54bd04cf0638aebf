#include "cli/report/report.hpp"

#include <fmt/ostream.h>

#include <map>

#include "cli/pace.hpp"
#include "cli/report/figures.hpp"
#include "cli/summary.hpp"

namespace thalweg::cli {
namespace {

constexpr std::size_t most_table_rows = 200;

void add_shortened_table(Page& page, std::string_view title, const Rows& rows) {
  const std::size_t shown = std::min(rows.size(), most_table_rows + 1);
  if (shown > 1) {
    page.add_table(title, {rows.begin(), rows.begin() + static_cast<Index>(shown)},
                   shown < rows.size() ? fmt::format("And {} more.", rows.size() - shown) : "");
  }
}

Rows table_of(const Result& result, const std::vector<std::string>& names,
              std::span<const double> x) {
  const bool has_errors = !result.standard_errors.empty();
  Rows rows{{"name", "value", has_errors ? "standard error" : ""}};
  for (std::size_t j = 0; j < names.size(); ++j) {
    rows.push_back({names[j], fmt::format("{:.12g}", x[j]),
                    has_errors ? fmt::format("{:.3g}", result.standard_errors[j]) : ""});
  }
  return rows;
}

void add_tallies(Page& page, const BatchResult& result) {
  std::map<Status, Index> by_status;
  std::map<Index, Index> by_steps;
  for (const Member& member : result.members) {
    ++by_status[member.status];
    ++by_steps[member.iterations];
  }
  Chart chart{"steps", "members", false, {{"", {}, Stroke::dots}}};
  for (const auto& [steps, count] : by_steps) {
    chart.series[0].points.push_back({static_cast<double>(steps), static_cast<double>(count)});
  }
  page.add_figure("Steps taken", draw(std::move(chart)), {});
  std::vector<Bar> bars;
  bars.reserve(by_status.size());
  for (const auto& [status, count] : by_status) {
    bars.push_back(
        {std::string(to_string(status)), static_cast<double>(count), std::to_string(count)});
  }
  page.add_figure("Outcomes", draw(bars), {});
}

void add_group_fits(Page& page, const GroupScenery& scenery, const MemberNames& names,
                    std::span<const double> x) {
  constexpr std::size_t most_groups = 8;
  const std::size_t size = names.parameters.size();
  Chart fit;
  Chart residuals;
  for (std::size_t k = 0; k < std::min(names.groups.size(), most_groups); ++k) {
    scenery.model->add_to(fit, residuals, x.subspan(k * size, size),
                          {scenery.offsets[k], scenery.offsets[k + 1]}, names.groups[k], k);
  }
  add_fits(
      page, fit, residuals,
      names.groups.size() > most_groups ? fmt::format("The first {} groups.", most_groups) : "");
}

}  // namespace

std::string report_on_run(const std::string& command, const Trace& trace, const Scenery& scenery,
                          const std::vector<std::string>& names, std::span<const double> x) {
  const Result& result = trace.result;
  Page page(headline(result), command, result.converged());
  if (!result.converged() || !result.warning.empty()) {
    page.add_text(result.converged() ? "Warning" : "Why it ended",
                  result.converged() ? result.warning : result.message);
  }
  if (scenery.model) {
    Chart fit;
    Chart residuals;
    scenery.model->add_to(fit, residuals, x, scenery.model->all_rows(), {}, 0);
    add_fits(page, fit, residuals, {});
  }
  add_paths(page, {&trace, 1}, scenery, names);
  add_convergence(page, {&trace, 1});
  add_step_sizes(page, {&trace, 1});
  add_phases(page, result.seconds);
  add_shortened_table(page, "Result", table_of(result, names, x));
  page.add_text("Details", fmt::to_string(fmt::streamed(result)));
  return page.html();
}

std::string report_on_batch(const std::string& command, const BatchResult& result,
                            const Rows& members, const GroupScenery& scenery,
                            const MemberNames& names, std::span<const double> x) {
  const auto count = std::ssize(result.members);
  Page page(fmt::format("{} of {} members converged.", count - result.failures(), count), command,
            result.converged());
  if (scenery.model) {
    add_group_fits(page, scenery, names, x);
  }
  std::vector<Trace> traces;
  for (Index k = 0; k < count && count <= most_drawn_runs; ++k) {
    traces.push_back(
        {result[k], {}, names.groups.empty() ? std::to_string(k + 1) : names.groups[k]});
  }
  add_convergence(page, traces);
  add_step_sizes(page, traces);
  add_tallies(page, result);
  add_phases(page, result.summary.seconds);
  add_shortened_table(page, "Members", members);
  page.add_text("Details", fmt::to_string(fmt::streamed(result)));
  return page.html();
}

std::string report_on_sweep(const std::string& command, std::span<const Trace> traces,
                            const Rows& table, const Scenery& scenery,
                            const std::vector<std::string>& names) {
  const auto converged =
      std::ranges::count_if(traces, [](const Trace& trace) { return trace.result.converged(); });
  Page page(fmt::format("{} of {} runs converged.", converged, traces.size()), command,
            converged == std::ssize(traces));
  add_paths(page, traces, scenery, names);
  add_convergence(page, traces);
  add_step_sizes(page, traces);
  std::vector<Bar> bars;
  for (const Trace& trace : traces) {
    const Seconds& seconds = trace.result.seconds;
    bars.push_back({"run " + trace.label.substr(0, trace.label.find(':')),
                    seconds.setup + seconds.solve, as_duration(seconds.setup + seconds.solve)});
  }
  page.add_figure("Time per run", draw(bars), "Set-up and steps together.");
  page.add_table("Runs", table);
  return page.html();
}

}  // namespace thalweg::cli
