// The grammar of the command line. CLI11 is slow to compile, so only this file includes it.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <cmath>
#include <limits>
#include <sstream>

#include "cli/requests.hpp"
#include "io/tokens.hpp"
#include "thalweg/error.hpp"

namespace thalweg::cli {
namespace {

constexpr const char* matrix_help =
    "A Matrix Market or .npy file (plain or gzipped), or a generator such as poisson3d:128";

/// Adds an option whose text goes through `parse` into `target`. Numbers go this way too, since
/// CLI11 would read "010" as octal and depend on the locale.
template <class Target, class Parse>
void add_parsed(CLI::App& command, const std::string& name, const std::string& value_name,
                Target& target, Parse parse, const std::string& help) {
  const auto store = [&target, parse, name](const CLI::results_t& words) {
    try {
      target = parse(words.front());
      return true;
    } catch (const InvalidInput& error) {
      throw InvalidInput(name + ": " + error.what());
    }
  };
  command.add_option(name, CLI::callback_t(store), help)->type_name(value_name);
}

void add_path(CLI::App& command, const std::string& name, std::string& target,
              const std::string& help) {
  const auto parse = [](const std::string& text) {
    if (text.empty()) {
      throw InvalidInput("the file name is empty");
    }
    return text;
  };
  add_parsed(command, name, "FILE", target, parse, help);
}

double parse_number(const std::string& text) {
  if (const auto number = detail::parse_real(text)) {
    return *number;
  }
  throw InvalidInput(detail::quote(text) + " is not a number");
}

/// "1e6" is welcome.
template <class Count>
Count parse_count(const std::string& text) {
  const double number = parse_number(text);
  const bool in_range =
      number >= 0 && number < static_cast<double>(std::numeric_limits<Count>::max());
  if (!in_range || number != std::floor(number)) {
    throw InvalidInput(detail::quote(text) + " is not a whole number of 0 or more, in range");
  }
  return static_cast<Count>(number);
}

Triangle parse_triangle(const std::string& text) {
  if (text != "lower" && text != "upper") {
    throw InvalidInput("unknown triangle " + detail::quote(text) +
                       "; the choices are lower, upper");
  }
  return text == "lower" ? Triangle::lower : Triangle::upper;
}

bool parse_is_single(const std::string& text) {
  if (text != "double" && text != "single") {
    throw InvalidInput("unknown precision " + detail::quote(text) +
                       "; the choices are double, single");
  }
  return text == "single";
}

void add_matrix(CLI::App& command, MatrixSource& source) {
  command.add_option("A", source.name, matrix_help)->required()->type_name("");
  add_parsed(command, "--triangle", "lower|upper", source.triangle, parse_triangle,
             "The file holds only this triangle of a symmetric matrix: mirror it");
}

void add_options(CLI::App& command, Options& options) {
  add_parsed(command, "--method", "cg|steepest", options.method, parse_method,
             "The search direction (default: cg)");
  add_parsed(command, "--step", "exact|constant", options.step, parse_step,
             "The step rule (default: exact, or constant if there is a --step-size)");
  add_parsed(command, "--step-size", "T", options.step_size, parse_number,
             "The length of a constant step");
  add_parsed(command, "--preconditioner", "auto|none|jacobi", options.preconditioner,
             parse_preconditioner, "The scaling of the direction (default: auto)");
  add_parsed(command, "--rtol", "R", options.rtol, parse_number,
             "Converged when |b - Ax| <= R |b| (default: 1e-8)");
  add_parsed(command, "--atol", "A", options.atol, parse_number,
             "Also converged when |b - Ax| <= A (default: 0)");
  add_parsed(command, "--max-iterations", "N", options.max_iterations, parse_count<Index>,
             "The step limit (default: 10 per unknown, and at least 10000)");
  add_parsed(command, "--device", "auto|cpu|cuda[:N]", options.device, parse_device,
             "Where to solve (default: auto, a GPU if one works)");
  add_parsed(command, "--threads", "N", options.threads, parse_count<int>,
             "The most CPU threads to use (default: all)");
}

void add_solve(CLI::App& command, SolveRequest& request) {
  add_matrix(command, request.matrix);
  add_path(command, "b", request.b_path, "The right-hand side (default: ones)");
  add_options(command, request.options);
  add_parsed(command, "--precision", "double|single", request.single_precision, parse_is_single,
             "The numbers to compute in (default: double)");
  add_path(command, "--x0", request.x0_path, "The starting point (default: zeros)");
  add_path(command, "-o,--output", request.output_path, "Write x here, as .mtx or .npy");
  add_path(command, "--history", request.history_path, "Write a line a step here, as CSV");
  command.footer(
      "Examples:\n"
      "  thalweg solve poisson3d:100\n"
      "  thalweg solve stiffness.mtx.gz load.npy --rtol 1e-10 -o x.npy\n\n"
      "Exit status: 0 converged, 1 not converged, 2 bad usage or input, 3 device or resource "
      "failure.");
}

void add_generate(CLI::App& command, GenerateRequest& request) {
  command
      .add_option("SPEC", request.specification,
                  "poisson1d:N, poisson2d:N, poisson3d:N, diffusion3d:N, elasticity3d:N or "
                  "graph3d:N")
      ->required()
      ->type_name("");
  add_path(command, "-o,--output", request.output_path, "The file to write: .mtx, .mtx.gz or .npy");
  command.get_option("--output")->required();
}

}  // namespace

Arguments parse_arguments(int argc, const char* const* argv) {
  CLI::App app("Thalweg: gradient methods for large problems.", "thalweg");
  app.set_version_flag("--version", "thalweg " THALWEG_VERSION);
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(38);

  Arguments arguments;
  const auto add_command = [&](const char* name, const char* help, auto& request) -> CLI::App& {
    CLI::App& command = *app.add_subcommand(name, help);
    command.add_flag("--json", arguments.json, "Print one JSON object");
    command.callback([&] { arguments.request = request; });
    return command;
  };
  SolveRequest solve;
  InspectRequest inspect;
  GenerateRequest generate;
  DevicesRequest devices;
  add_solve(add_command("solve", "Solve A x = b, for a symmetric positive definite A", solve),
            solve);
  add_matrix(add_command("inspect", "Describe a matrix", inspect), inspect.matrix);
  add_generate(add_command("generate", "Write a built-in problem to a file", generate), generate);
  add_command("devices", "List the devices, or say why there is no GPU", devices);

  try {
    app.parse(argc, argv);
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app.exit(request, text);
    return {TextRequest{text.str()}};
  } catch (const CLI::ParseError& error) {
    throw InvalidInput(std::string(error.what()) + "\nRun with --help to see the usage.");
  }
  if (app.get_subcommands().empty()) {
    throw InvalidInput("a command is needed.\n\n" + app.help());
  }
  return arguments;
}

}  // namespace thalweg::cli
