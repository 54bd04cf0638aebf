// Runs a batch, writes its files and lists its members.
#include <fmt/ostream.h>

#include <algorithm>
#include <cmath>

#include "base/encoding.hpp"
#include "cli/console.hpp"
#include "cli/outputs.hpp"
#include "cli/signals.hpp"
#include "cli/text_table.hpp"
#include "thalweg/io.hpp"

namespace thalweg::cli {
namespace {

/// Fits are listed whole, since their parameters are the answer. Of many other members, only the
/// first failures are.
Rows table_of(const BatchResult& result, std::span<const double> x, const MemberNames& names) {
  constexpr std::size_t most_listed = 60;
  const bool lists_all = !names.groups.empty() || result.members.size() <= most_listed;
  Rows rows{{names.groups.empty() ? "member" : names.heading, "status", "steps", "residual"}};
  rows[0].insert(rows[0].end(), names.parameters.begin(), names.parameters.end());
  for (std::size_t k = 0; k < result.members.size() && (lists_all || rows.size() <= most_listed);
       ++k) {
    const Member& member = result.members[k];
    if (!lists_all && member.status == Status::converged) {
      continue;
    }
    rows.push_back({names.groups.empty() ? std::to_string(k + 1) : names.groups[k],
                    std::string(to_string(member.status)), std::to_string(member.iterations),
                    fmt::format("{:.3e}", member.residual_norm)});
    for (std::size_t j = k * names.parameters.size(); j < (k + 1) * names.parameters.size(); ++j) {
      const double error = result.standard_errors[j];
      rows.back().push_back(fmt::format("{:.10g}", x[j]) +
                            (std::isnan(error) ? "" : fmt::format(" +- {:.3g}", error)));
    }
  }
  return rows;
}

std::string warnings_of(const BatchResult& result, const MemberNames& names) {
  const auto has_warning = [](const auto& detail) { return !detail.second.warning.empty(); };
  const auto first = std::ranges::find_if(result.details, has_warning);
  if (first == result.details.end()) {
    return {};
  }
  return fmt::format("warning for {} of the members, the first being {}: {}",
                     std::ranges::count_if(result.details, has_warning),
                     names.groups.empty() ? std::to_string(first->first + 1)
                                          : detail::printable(names.groups[first->first]),
                     first->second.warning);
}

}  // namespace

Reply run_batch(const RunRequest& request, Options options, Index count,
                const std::function<BatchResult(const Options&)>& solve, const Dense<double>& x,
                const MemberNames& names, const GroupScenery& scenery) {
  const bool has_report = !request.report_path.empty();
  defer_interrupts();
  options.interrupt = was_interrupted;
  options.history = options.history || (has_report && count <= most_drawn_runs);
  Console::instance().show(fmt::format("solving a batch of {}", count));
  const double read_seconds = request.stopwatch.seconds();
  BatchResult result = solve(options);
  result.summary.seconds.read = read_seconds;

  Reply reply{
      result.converged() ? success : not_converged,
      {},
      request.json && !result.converged() ? result.summary.message : warnings_of(result, names)};
  const Rows members = !request.json || has_report ? table_of(result, x.values, names) : Rows();
  const auto report = [&] {
    return report_on_batch(request.command, result, members, scenery, names, x.values);
  };
  write_output(request.output_path, [&] { write_matrix(request.output_path, x); }, reply);
  write_output(request.history_path, [&] { write_history(request.history_path, result); }, reply);
  write_text(request.report_path, report, reply);
  reply.text = request.json ? to_json(result, names, x.values)
                            : fmt::format("{}\n{}", fmt::streamed(result),
                                          members.size() > 1 ? as_text(members) : "");
  return reply;
}

}  // namespace thalweg::cli
