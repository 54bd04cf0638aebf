#include "cli/outputs.hpp"

#include <fmt/core.h>

#include <filesystem>
#include <sstream>

#include "thalweg/error.hpp"
#include "thalweg/io.hpp"

namespace thalweg::cli {
namespace {

void write_outputs(const RunRequest& request, const std::vector<double>& x, const Result& result) {
  if (!request.output_path.empty() && request.is_single()) {
    write_vector(request.output_path, std::vector<float>(x.begin(), x.end()));
  } else if (!request.output_path.empty()) {
    write_vector(request.output_path, x);
  }
  if (!request.history_path.empty()) {
    write_history(request.history_path, result);
  }
}

Reply reply_with(const Result& result, const std::vector<std::string>& names,
                 const std::vector<double>& x, bool json) {
  const ExitStatus status = result.converged() ? success : not_converged;
  if (json) {
    const std::string warning = result.warning.empty() ? "" : "warning: " + result.warning;
    return {status, to_json(result, names, x), result.converged() ? warning : result.message};
  }
  std::ostringstream summary;
  summary << result << '\n';
  // Beyond a screenful, JSON or -o serves better.
  constexpr std::size_t most_printed = 60;
  for (std::size_t j = 0; j < std::min(names.size(), most_printed); ++j) {
    const bool has_error = !result.standard_errors.empty();
    summary << fmt::format("{} = {:.12g}{}\n", names[j], x[j],
                           has_error ? fmt::format(" +- {:.3g}", result.standard_errors[j]) : "");
  }
  if (names.size() > most_printed) {
    summary << fmt::format("and {} more; --json or -o gives all\n", names.size() - most_printed);
  }
  return {status, summary.str()};
}

}  // namespace

void refuse_same_file(const std::string& output, const std::string& other) {
  std::error_code ignored;
  if (!output.empty() && (output == other || std::filesystem::equivalent(output, other, ignored))) {
    throw InvalidInput(output + ": is named twice, and would be overwritten");
  }
}

void check_outputs(const RunRequest& request, const std::vector<std::string>& inputs) {
  if (!request.output_path.empty()) {
    check_array_output(request.output_path);
  }
  if (!request.history_path.empty()) {
    check_history_output(request.history_path);
  }
  // Only x0 may be replaced, by the x that continues it.
  for (const std::string& input : inputs) {
    refuse_same_file(request.output_path, input);
    refuse_same_file(request.history_path, input);
  }
  refuse_same_file(request.history_path, request.output_path);
  refuse_same_file(request.history_path, request.x0_path);
}

Reply finish_run(const RunRequest& request, const Result& result,
                 const std::vector<std::string>& names, const std::vector<double>& x, bool json) {
  write_outputs(request, x, result);
  return reply_with(result, names, x, json);
}

Reply run_once(const RunRequest& request, Problem problem, const detail::Stopwatch& stopwatch,
               bool json) {
  const double read_seconds = stopwatch.seconds();
  std::vector<double>& x = problem.start;
  Result result = problem.run(problem.options, x);
  result.seconds.read = read_seconds;
  return finish_run(request, result, problem.names, x, json);
}

}  // namespace thalweg::cli
