// The grammar of the command line. CLI11 is slow to compile, so only this file includes it.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <sstream>

#include "api/devices.hpp"
#include "base/tokens.hpp"
#include "cli/requests.hpp"
#include "cli/values.hpp"
#include "thalweg/error.hpp"
#include "thalweg/version.hpp"

namespace thalweg::cli {
namespace {

constexpr const char* matrix_help =
    "A matrix file, - for standard input, or a generator such as poisson3d:128";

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
  add_parsed(command, name, "FILE", target, parse_path, help);
}

template <class Target>
void add_number(CLI::App& command, const std::string& name, Target& target,
                const std::string& help) {
  add_parsed(command, name, "NUMBER", target, parse_number, help);
}

/// The flags that are added from now on stand under this title in --help.
void start_group(CLI::App& command, const std::string& title) {
  command.option_defaults()->group(title);
}

void add_matrix(CLI::App& command, MatrixSource& source) {
  command.add_option("A", source.name, matrix_help)->required()->type_name("");
  add_parsed(command, "--triangle", "lower|upper", source.triangle, parse_triangle,
             "The file holds only this triangle of a symmetric matrix: mirror it");
  command.add_flag("--symmetrize", source.symmetrize, "Use (A + A') / 2 in the place of A");
}

void add_preconditioner(CLI::App& command, Options& options, const std::string& help) {
  add_parsed(command, "--preconditioner", "NAME", options.preconditioner, parse_preconditioner,
             help);
}

void add_hints(CLI::App& command, Options& options, NearNullSource& source) {
  start_group(command, "Preconditioner");
  add_parsed(command, "--block-size", "N", options.block_size, parse_small_count,
             "The unknowns of a node for amg, or the rows of a block (default: detected)");
  add_path(command, "--near-null-space", source.vectors_path,
           "For amg, columns that A nearly annihilates");
  add_path(command, "--coordinates", source.coordinates_path,
           "A row for each node of an elastic body, to give amg its rigid-body modes");
  command.get_option("--coordinates")->excludes("--near-null-space");
}

void add_limits(CLI::App& command, Options& options, const std::string& default_steps) {
  add_parsed(command, "--max-iterations", "N", options.max_iterations, parse_count,
             "The step limit (default: " + default_steps + ")");
  add_number(command, "--max-seconds", options.max_seconds, "The time limit");
}

void add_machine(CLI::App& command, Options& options) {
  start_group(command, "Machine");
  add_parsed(command, "--device", "auto|cpu|cuda[:N]", options.device, parse_device,
             "Where to compute (default: auto, a GPU for a matrix if one works)");
  add_parsed(command, "--devices", "0,1", options.devices, detail::parse_devices,
             "The GPUs that share a batch (default: all)");
  add_parsed(command, "--threads", "N", options.threads, parse_small_count,
             "The most CPU threads to use (default: all)");
}

void add_method(CLI::App& command, Options& options, const std::string& methods) {
  start_group(command, "Direction");
  add_parsed(command, "--method", "NAME", options.method, parse_method, methods);
  add_preconditioner(
      command, options,
      "auto (default), none or jacobi; for solve also block-jacobi, chebyshev, fsai or amg");
  command.add_flag("--normalize", options.normalize, "Give the direction the length 1");
  add_parsed(command, "--pairs", "N", options.pairs, parse_small_count,
             "The past steps that lbfgs remembers");

  start_group(command, "Step");
  add_parsed(command, "--step", "NAME", options.step, parse_step,
             "exact, constant, best-constant, diminishing, backtracking, wolfe, strong-wolfe or "
             "barzilai-borwein");
  add_number(command, "--step-size", options.step_size,
             "A constant step (default: 1/L), or a search's first trial");
  add_number(command, "--armijo", options.armijo,
             "The share of the predicted decrease that a search demands");
  add_number(command, "--shrink", options.shrink,
             "What backtracking multiplies a step by (default: 0.5)");
  add_number(command, "--curvature", options.curvature, "The constant c2 of Wolfe's conditions");
  add_number(command, "--decay", options.decay,
             "Diminishing step k is the first over k to this power (default: 0.5)");
  add_number(command, "--lipschitz", options.lipschitz,
             "L, the Hessian's largest eigenvalue (default: estimated)");
  add_number(command, "--strong-convexity", options.strong_convexity,
             "m, its smallest (default: estimated)");
}

void add_stopping(CLI::App& command, Options& options, const std::string& rtol_help) {
  start_group(command, "Stopping");
  add_number(command, "--rtol", options.rtol, rtol_help);
  add_number(command, "--atol", options.atol, "Converged when the gradient's norm is at most this");
  add_number(command, "--ftol", options.ftol, "Give up when a step changes f by less than this");
  add_number(command, "--ftol-relative", options.ftol_relative, "The same, times |f|");
  add_number(command, "--ftol-guarded", options.ftol_guarded, "The same, times max(1, |f|)");
  add_number(command, "--xtol", options.xtol, "Give up when a step is shorter than this");
  add_number(command, "--xtol-relative", options.xtol_relative, "The same, times |x|");
  add_number(command, "--xtol-guarded", options.xtol_guarded, "The same, times max(1, |x|)");
  add_limits(command, options, "10 per unknown, and at least 10000; for lstsq 50000");
}

/// What the four problems share.
void add_run(CLI::App& command, RunRequest& request, const std::string& methods,
             const std::string& rtol_help, const std::string& examples) {
  add_path(command, "--x0", request.x0_path, "The starting point (default: zeros)");
  add_path(command, "-o,--output", request.output_path,
           "Write x here, as .npy, .mtx, .csv, .tsv or .txt");
  add_path(command, "--history", request.history_path, "Write a line a step here, as CSV");
  add_path(command, "--report", request.report_path, "Write a page of charts here, as HTML");
  command.add_flag("-v,--verbose", request.verbose, "Give the full summary on a terminal too");
  command.add_flag("--spectrum", request.options.spectrum,
                   "Spend further products on estimating the extreme eigenvalues");
  add_method(command, request.options, methods);
  add_stopping(command, request.options, rtol_help);
  add_machine(command, request.options);
  add_parsed(command, "--precision", "double|single|mixed", request.options.precision,
             parse_precision, "The numbers to compute in (default: double); mixed is for solve");
  command.footer("Examples:\n" + examples +
                 "\nExit status: 0 converged, 1 not converged, 2 bad usage or input, 3 device or "
                 "resource failure.");
}

void add_solve(CLI::App& command, SolveRequest& request) {
  add_matrix(command, request.matrix);
  add_path(command, "b", request.b_path,
           "The right-hand side, or a column for each of many (default: ones)");
  add_run(command, request,
          "cg (default), steepest, nesterov, lbfgs, newton, proximal, fista or subgradient",
          "Converged when |b - Ax| is at most this times |b| (default: 1e-8)",
          "  thalweg solve poisson3d:100\n"
          "  thalweg solve stiffness.mtx.gz load.npy --rtol 1e-10 -o x.npy\n"
          "  mpirun -np 4 thalweg solve poisson3d:200 --mpi\n");
  command.add_flag("--mpi", request.mpi, "Share the rows among the ranks that mpirun has started");
  command.add_flag("--single-reduction", request.options.single_reduction,
                   "Take one sum over the ranks a step, not two");
  add_hints(command, request.options, request.near_null_space);
  add_parsed(command, "--float-preconditioner", "yes|no", request.options.float_preconditioner,
             parse_yes_or_no, "Keep the preconditioner in float (default: where that pays)");
}

void add_lstsq(CLI::App& command, LstsqRequest& request) {
  add_matrix(command, request.matrix);
  command.get_option("A")->description("A matrix file; or without b, a CSV table or a LIBSVM file");
  add_path(command, "b", request.b_path, "The right-hand side");
  command
      .add_option("--target", request.columns.target,
                  "The table's column for b (default: the last)")
      ->type_name("COLUMN");
  add_parsed(command, "--columns", "A,B", request.columns.features, parse_names,
             "The table's columns for A (default: all the others)");
  command.add_option("--weights", request.columns.weights, "What multiplies each squared residual")
      ->type_name("COLUMN|FILE");
  Regression<double>& terms = request.regression;
  command.add_flag("--intercept", terms.intercept, "Add a column of ones, as the last");
  add_number(command, "--ridge", terms.ridge, "Add this times |x|^2 / 2");
  add_number(command, "--l1", terms.l1, "Add this times the sum of the sizes of x: the lasso");
  command.add_flag("--nonnegative", terms.nonnegative, "Keep x at or above 0");
  command.add_flag("--full-rank", terms.full_rank, "Trust that the columns are independent");
  add_run(command, request,
          "lsmr (default), qr (default if small and dense), cgls, fista, or any of solve's",
          "Converged when the residual is this near to orthogonal, or to 0 (default: 1e-11)",
          "  thalweg lstsq wine.csv --target quality --intercept\n"
          "  thalweg lstsq A.mtx b.npy --ridge 0.1 -o x.npy\n");
}

void add_list(CLI::App& command, const std::string& name, NamedValues& target,
              const std::string& help) {
  add_parsed(command, name, "x=1,y=2", target, parse_named_values, help);
}

void add_bounds(CLI::App& command, FormulaRequest& request) {
  add_list(command, "--lower", request.lower, "Lower bounds for some variables");
  add_list(command, "--upper", request.upper, "Upper bounds for some variables");
}

void add_fit(CLI::App& command, FitRequest& request) {
  add_path(command, "TABLE", request.table_path, "A CSV table with named columns");
  command.add_option("--model", request.formula, "An equation in the columns and the parameters")
      ->required()
      ->type_name("TEXT");
  add_list(command, "--start", request.start, "Every parameter, with its start");
  command
      .add_option("--group", request.group_column, "Fit apart the rows that agree in this column")
      ->type_name("COLUMN");
  command.get_option("TABLE")->required();
  command.get_option("--start")->required();
  add_bounds(command, request);
  add_run(command, request, "lm (default), gauss-newton, or any of minimize's",
          "Converged when a step could remove only this share of the residual (default: 1e-11)",
          "  thalweg fit data.csv --model \"y = b1*(1-exp(-b2*x))\" --start b1=500,b2=1e-4\n"
          "  thalweg fit wells.csv --model \"y = a*exp(-k*t)\" --start a=1,k=1 --group well\n");
}

void add_minimize(CLI::App& command, MinimizeRequest& request) {
  command.add_option("FORMULA", request.formula, "The function, such as \"(x-1)^2 + exp(y) - y\"")
      ->required()
      ->type_name("");
  add_list(command, "--start", request.start, "The start of every variable (default: zeros)");
  add_bounds(command, request);
  add_number(command, "--l1", request.l1, "Add this times the sum of the variables' sizes");
  add_list(command, "--scale", request.scale,
           "A fixed diagonal scaling of the gradient (default: ones)");
  add_run(command, request,
          "lbfgs (default), fista (default with bounds or --l1), or any of solve's",
          "Converged when the gradient's norm has fallen to this share",
          "  thalweg minimize \"100*(y-x^2)^2+(1-x)^2\" --start x=2,y=5\n"
          "  thalweg minimize \"x^2+2*y^2\" --start x=2,y=1 --method steepest --step exact\n");
  command.get_option("--x0")->excludes("--start");
}

void add_inspect(CLI::App& command, InspectRequest& request) {
  add_matrix(command, request.matrix);
  start_group(command, "Spectrum");
  command.add_flag("--spectrum", request.options.spectrum,
                   "Estimate the extreme eigenvalues, and the steps that they imply");
  add_preconditioner(command, request.options, "Of the matrix scaled by this (default: none)");
  add_number(command, "--rtol", request.options.rtol,
             "Predict the steps that cut the error to this share (default: 1e-8)");
  add_limits(command, request.options, "50000");
  add_hints(command, request.options, request.near_null_space);
  add_machine(command, request.options);
  command.footer(
      "Examples:\n  thalweg inspect bcsstk01.rsa\n  thalweg inspect stiffness.mtx.gz --spectrum "
      "--preconditioner jacobi\n");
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
  command.footer("Examples:\n  thalweg generate elasticity3d:20 -o stiffness.mtx.gz\n");
}

template <class Value, class Parse>
void add_values(CLI::App& command, const std::string& name, std::vector<Value>& target, Parse parse,
                const std::string& help) {
  add_parsed(
      command, name, "A,B", target,
      [parse](const std::string& text) { return parse_list(text, parse); }, help);
}

/// Whatever else is given is the problem's own.
void add_sweep(CLI::App& command, SweepRequest& request) {
  command.allow_extras();
  add_values(command, "--method", request.methods, parse_method, "The methods to try");
  add_values(command, "--preconditioner", request.preconditioners, parse_preconditioner,
             "The preconditioners");
  add_values(command, "--step", request.steps, parse_step, "The step rules");
  add_values(command, "--step-size", request.step_sizes, parse_number, "The step sizes");
  command.add_option("--start", request.starts, "A start, given once for each")
      ->allow_extra_args(false)
      ->type_name("x=1,y=2");
  command.add_option("--x0", request.starts, "The same, as a file")
      ->allow_extra_args(false)
      ->type_name("FILE")
      ->excludes("--start");
  add_values(command, "--seed,--seeds", request.seeds, parse_count,
             "Each moves the start at random");
  add_number(command, "--spread", request.spread, "By up to this much in each item (default: 1)");
  command.get_option("--spread")->needs("--seed");
  command.add_flag("--csv", request.csv, "Print the table as CSV")->excludes("--json");
  add_path(command, "-o,--output", request.output_path, "Write it here too, as .csv or .json");
  add_path(command, "--history", request.history_path, "Write every run's steps here, as CSV");
  add_path(command, "--report", request.report_path, "Write a page with all runs here, as HTML");
  command.footer(
      "The problem is given as to solve, lstsq, minimize or fit, with any of their other "
      "options.\n\n"
      "Examples:\n"
      "  thalweg sweep minimize \"x^2+10*y^2\" --start x=2,y=1 --method steepest --step-size "
      "0.01,0.05,0.1\n"
      "  thalweg sweep solve poisson2d:200 --preconditioner jacobi,fsai,amg --csv\n");
}

/// As CLI11 wants them. A formula such as "-x^2" would pass for a flag, so it goes last, after
/// "--".
std::vector<std::string> in_reverse(const CLI::App& minimize, std::vector<std::string> words) {
  for (std::size_t k = 1; k < words.size() && words[0] == "minimize" && words[k] != "--"; ++k) {
    const std::string word = words[k];
    if (!word.starts_with('-')) {
      continue;
    }
    if (const CLI::Option* const flag = minimize.get_option_no_throw(word)) {
      k += flag->get_items_expected_min();
    } else if (!word.starts_with("--")) {
      words.erase(words.begin() + static_cast<Index>(k));
      words.insert(words.end(), {"--", word});
      break;
    }
  }
  std::ranges::reverse(words);
  return words;
}

/// An unknown command or flag, which is likely the cause of whatever else CLI11 objects to.
std::optional<std::string> find_slip(const CLI::App& app, const std::vector<std::string>& words) {
  std::vector<std::string> names;
  const CLI::App* chosen = &app;
  for (const CLI::App* const command : app.get_subcommands({})) {
    names.push_back(command->get_name());
    chosen = names.back() == words[0] ? command : chosen;
  }
  if (chosen == &app && !words[0].starts_with('-')) {
    return "unknown command " + detail::quote(words[0]) + detail::suggestion(words[0], names);
  }
  names.clear();
  for (const CLI::Option* const option : chosen->get_options()) {
    for (const std::string& name : option->get_lnames()) {
      names.push_back("--" + name);
    }
  }
  for (const std::string& word : words) {
    const std::string flag = word.substr(0, word.find('='));
    const bool lacks_dash = flag.starts_with('-') && std::ranges::count(names, '-' + flag) > 0;
    const bool is_unknown = flag.starts_with("--") && flag.size() > 2 && words[0] != "sweep" &&
                            std::ranges::count(names, flag) == 0;
    if (lacks_dash || is_unknown) {
      return "unknown option " + detail::quote(flag) + detail::suggestion(flag, names);
    }
  }
  return std::nullopt;
}

}  // namespace

Arguments parse_arguments(const std::vector<std::string>& words) {
  CLI::App app("Thalweg: gradient methods for large problems.", "thalweg");
  app.set_version_flag("--version", "thalweg " + std::string(version()));
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(38);

  Arguments arguments;
  const std::string line = command_line(words);
  const auto add_command = [&](const char* name, const char* help, auto& request) -> CLI::App& {
    CLI::App& command = *app.add_subcommand(name, help);
    command.add_flag("--json", arguments.json, "Print one JSON object");
    command.callback([&] {
      if constexpr (requires { request.command; }) {
        request.command = line;
      }
      arguments.request = request;
    });
    return command;
  };
  SolveRequest solve;
  LstsqRequest lstsq;
  MinimizeRequest minimize;
  FitRequest fit;
  SweepRequest sweep;
  InspectRequest inspect;
  GenerateRequest generate;
  DevicesRequest devices;
  add_solve(add_command("solve", "Solve A x = b, for a symmetric positive definite A", solve),
            solve);
  add_lstsq(add_command("lstsq", "Solve a linear least-squares problem", lstsq), lstsq);
  add_minimize(add_command("minimize", "Find a minimum of a formula", minimize), minimize);
  add_fit(add_command("fit", "Fit a formula to a table", fit), fit);
  CLI::App& sweep_command = add_command("sweep", "Run one problem under a grid of options", sweep);
  add_sweep(sweep_command, sweep);
  add_inspect(add_command("inspect", "Describe a matrix", inspect), inspect);
  add_generate(add_command("generate", "Write a built-in problem to a file", generate), generate);
  add_command("devices", "List the devices, or say why there is no GPU", devices)
      .footer("Examples:\n  thalweg devices --json\n");
  app.footer(
      "Examples:\n"
      "  thalweg solve poisson3d:100\n"
      "  thalweg solve stiffness.mtx load.npy -o x.npy --report run.html\n"
      "  thalweg minimize \"100*(y-x^2)^2+(1-x)^2\" --start x=2,y=5\n"
      "  thalweg fit data.csv --model \"y = a*exp(-k*t)\" --start a=1,k=1\n\n"
      "--help after a command lists its options.");

  try {
    app.parse(in_reverse(*app.get_subcommand("minimize"), words));
  } catch (const CLI::Success& request) {
    std::ostringstream text;
    app.exit(request, text);
    return {TextRequest{text.str()}};
  } catch (const CLI::ParseError& error) {
    throw InvalidInput(find_slip(app, words).value_or(error.what()) +
                       "\nRun with --help to see the usage.");
  }
  if (app.get_subcommands().empty()) {
    throw InvalidInput("a command is needed.\n\n" + app.help());
  }
  if (auto* const swept = std::get_if<SweepRequest>(&arguments.request)) {
    add_problems(sweep_command.remaining(), sweep_command.count("--x0") > 0 ? "--x0" : "--start",
                 *swept);
  }
  return arguments;
}

}  // namespace thalweg::cli
