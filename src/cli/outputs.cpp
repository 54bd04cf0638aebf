#include "cli/outputs.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "base/output_file.hpp"
#include "cli/attended_run.hpp"
#include "cli/console.hpp"
#include "cli/summary.hpp"
#include "thalweg/error.hpp"
#include "thalweg/io.hpp"

namespace thalweg::cli {
namespace {

bool is_same_file(const std::string& one, const std::string& other) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  return !one.empty() && !other.empty() &&
         (fs::equivalent(one, other, ignored) ||
          fs::absolute(one, ignored).lexically_normal() ==
              fs::absolute(other, ignored).lexically_normal());
}

}  // namespace

void check_files(const CommonRequest& request, std::vector<std::string> inputs) {
  if (std::ranges::count(inputs, standard_input) > 1) {
    throw InvalidInput("standard input can be read only once; give the rest as files");
  }
  for (const std::string& output :
       {request.output_path, request.history_path, request.report_path}) {
    if (output == standard_input) {
      throw InvalidInput("an output needs a file's name; for standard output give /dev/stdout");
    }
    if (!output.empty()) {
      detail::OutputFile::check_creatable(output);
    }
    if (std::ranges::any_of(inputs,
                            [&](const auto& input) { return is_same_file(output, input); })) {
      throw InvalidInput(output + ": is named twice, and would be overwritten");
    }
    inputs.push_back(output);
  }
}

void check_outputs(const RunRequest& request, std::vector<std::string> inputs) {
  if (!request.output_path.empty()) {
    check_writable(request.output_path);
  }
  // Only x0 may be replaced, by the x that continues it.
  if (!is_same_file(request.x0_path, request.output_path)) {
    inputs.push_back(request.x0_path);
  }
  check_files(request, std::move(inputs));
}

void write_output(const std::string& path, const std::function<void()>& write, Reply& reply) {
  if (path.empty()) {
    return;
  }
  Console::instance().show("writing");
  try {
    write();
  } catch (const Error& error) {
    reply.status = resource_failure;
    reply.complaint += fmt::format("{}{}", reply.complaint.empty() ? "" : "\n", error.what());
  }
}

void write_text(const std::string& path, const std::function<std::string()>& compose,
                Reply& reply) {
  write_output(path, [&] { detail::write_text_file(path, compose()); }, reply);
}

Reply finish_run(const RunRequest& request, const Problem& problem, const Trace& trace,
                 const std::vector<double>& x, const std::function<void()>& write_x) {
  const Result& result = trace.result;
  Reply reply{result.converged() ? success : not_converged, {}};
  if (request.json) {
    const std::string warning = result.warning.empty() ? "" : "warning: " + result.warning;
    reply.complaint = result.converged() ? warning : result.message;
  }
  const auto report = [&] {
    return report_on_run(request.command, trace, problem.scenery, problem.names, x);
  };
  write_output(request.output_path, write_x, reply);
  write_output(request.history_path, [&] { write_history(request.history_path, result); }, reply);
  write_text(request.report_path, report, reply);
  reply.text = request.json
                   ? to_json(result, problem.names, x)
                   : summarise(request, result, problem.names, x, reply.status != resource_failure);
  return reply;
}

Reply run_once(const RunRequest& request, Problem problem) {
  const double read_seconds = request.stopwatch.seconds();
  std::vector<double>& x = problem.start;
  Trace trace = run_attended(problem, problem.options, x, !request.report_path.empty());
  trace.result.seconds.read = read_seconds;
  const auto write_x = [&] {
    request.is_single() ? write_vector(request.output_path, std::vector<float>(x.begin(), x.end()))
                        : write_vector(request.output_path, x);
  };
  return finish_run(request, problem, trace, x, write_x);
}

}  // namespace thalweg::cli
