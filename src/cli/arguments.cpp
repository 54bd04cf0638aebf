// The grammar of the command line. CLI11 is slow to compile, so only this file includes it.
#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <algorithm>
#include <sstream>

#include "base/tokens.hpp"
#include "cli/requests.hpp"
#include "cli/values.hpp"
#include "options/methods.hpp"
#include "options/preconditioner_kinds.hpp"
#include "thalweg/error.hpp"
#include "thalweg/version.hpp"

namespace thalweg::cli {
namespace {

constexpr const char* matrix_help =
    "A matrix file, - for standard input, or a generator such as poisson3d:128";

/// Adds a flag whose text is passed to store(). Numbers go this way too, since CLI11 would read
/// "010" as octal and depend on the locale.
CLI::Option* add_stored(CLI::App& command, const std::string& name, const std::string& value_name,
                        const std::function<void(const std::string&)>& store,
                        const std::string& help) {
  const auto store_first = [store, name](const CLI::results_t& words) {
    try {
      store(words.front());
      return true;
    } catch (const InvalidInput& error) {
      throw InvalidInput(name + ": " + error.what());
    }
  };
  return command.add_option(name, CLI::callback_t(store_first), help)->type_name(value_name);
}

template <class Target, class Parse>
CLI::Option* add_parsed(CLI::App& command, const std::string& name, const std::string& value_name,
                        Target& target, Parse parse, const std::string& help) {
  const auto store = [&target, parse](const std::string& text) { target = parse(text); };
  return add_stored(command, name, value_name, store, help);
}

CLI::Option* add_path(CLI::App& command, const std::string& name, std::string& target,
                      const std::string& help) {
  return add_parsed(command, name, "FILE", target, parse_path, help);
}

CLI::Option* add_text(CLI::App& command, const std::string& name, const std::string& value_name,
                      std::string& target, const std::string& help) {
  return command.add_option(name, target, help)->type_name(value_name);
}

/// Returns a line of help with the names that a flag takes for this task, if the library has a
/// table of them.
std::string choices_of(std::string_view flag, Task task) {
  std::string names;
  const auto add = [&](std::string_view name, bool is_usable) {
    if (is_usable && name != "custom") {
      names += (names.empty() ? "\nOne of: " : ", ") + std::string(name);
    }
  };
  for (const auto& row : detail::method_table) {
    // The command has no objective that is a sum of terms.
    add(row.name, flag == "--method" && row.serves(task) && row.method != Method::stochastic);
  }
  for (const auto& row : detail::preconditioner_table) {
    add(row.name, flag == "--preconditioner" && row.serves(task));
  }
  for (int k = 0; k < static_cast<int>(Step::custom); ++k) {
    add(to_string(static_cast<Step>(k)), flag == "--step");
  }
  return names;
}

/// Adds a flag for each row of the table of options that this command takes.
void add_library_options(CLI::App& command, detail::Commands which, Task task,
                         detail::NamedOptions& options) {
  for (const detail::OptionRow& row : detail::option_table) {
    if ((row.commands & which) == 0) {
      continue;
    }
    std::string flag = "--" + std::string(row.name);
    std::ranges::replace(flag, '_', '-');
    const std::string help = row.help + choices_of(flag, task);
    const auto store = [&](const std::string& text) { row.set(options, text); };
    const auto* const on_off = std::get_if<bool detail::NamedOptions::*>(&row.field);
    CLI::Option* const added = on_off != nullptr
                                   ? command.add_flag(flag, options.**on_off, help)
                                   : add_stored(command, flag, row.kind.placeholder, store, help);
    added->group(std::string(row.group));
  }
}

void add_matrix(CLI::App& command, MatrixSource& source) {
  add_text(command, "A", "", source.name, matrix_help)->required();
  add_parsed(command, "--triangle", "lower|upper", source.triangle, parse_triangle,
             "The file holds only this triangle of a symmetric matrix: mirror it");
  command.add_flag("--symmetrize", source.symmetrize, "Use (A + A') / 2 in the place of A");
}

void add_near_null_space(CLI::App& command, NearNullSource& source) {
  command.option_defaults()->group("Preconditioner");
  add_path(command, "--near-null-space", source.vectors_path,
           "For amg, columns that A nearly annihilates");
  add_path(command, "--coordinates", source.coordinates_path,
           "A row for each node or unknown of an elastic body, to give amg its rigid-body modes")
      ->excludes("--near-null-space");
  add_path(command, "--components", source.components_path,
           "For amg, the component of each unknown, from 0 (default: detected)");
}

/// Adds the flags that the four problems share. The meaning of rtol differs between them.
void add_run(CLI::App& command, detail::Commands which, Task task, RunRequest& request,
             const std::string& rtol_help, const std::string& examples) {
  add_path(command, "--x0", request.x0_path, "The starting point (default: zeros)");
  add_path(command, "-o,--output", request.output_path,
           "Write x here, as .npy, .mtx, .csv, .tsv or .txt");
  add_path(command, "--history", request.history_path, "Write a line a step here, as CSV")
      ->each([&](const std::string& /*path*/) { request.options.history = true; });
  add_path(command, "--report", request.report_path, "Write a page of charts here, as HTML");
  command.add_flag("-v,--verbose", request.verbose, "Give the full summary on a terminal too");
  add_library_options(command, which, task, request.options);
  command.get_option("--rtol")->description(rtol_help);
  command.footer("Examples:\n" + examples +
                 "\nExit status: 0 converged, 1 not converged, 2 bad usage or input, 3 device or "
                 "resource failure.");
}

void add_solve(CLI::App& command, SolveRequest& request) {
  add_matrix(command, request.matrix);
  add_path(command, "b", request.b_path,
           "The right-hand side, or a column for each of many (default: ones)");
  command.add_flag("--mpi", request.mpi, "Share the rows among the ranks that mpirun has started");
  const auto store_null_space = [&](const std::string& text) {
    request.options.null_space.emplace();
    request.null_space_path = text == "constant" ? "" : parse_path(text);
  };
  add_stored(command, "--null-space", detail::option_rows::basis.placeholder, store_null_space,
             "The null space of a singular matrix, as columns (default: constants are found)");
  add_run(
      command, detail::for_solve, Task::solve, request,
      "Converged when |b - Ax| is at most this times |b|, and small in any units (default: 1e-8)",
      "  thalweg solve poisson3d:100\n"
      "  thalweg solve stiffness.mtx.gz load.npy --rtol 1e-10 -o x.npy\n"
      "  mpirun -np 4 thalweg solve poisson3d:200 --mpi\n");
  add_near_null_space(command, request.near_null_space);
}

void add_lstsq(CLI::App& command, LstsqRequest& request) {
  add_matrix(command, request.matrix);
  command.get_option("A")->description("A matrix file; or without b, a CSV table or a LIBSVM file");
  add_path(command, "b", request.b_path, "The right-hand side");
  add_text(command, "--target", "COLUMN", request.columns.target,
           "The table's column for b (default: the last)");
  add_parsed(command, "--columns", "A,B", request.columns.features, parse_names,
             "The table's columns for A (default: all the others)");
  add_text(command, "--weights", "COLUMN|FILE", request.columns.weights,
           "What multiplies each squared residual");
  add_run(command, detail::for_lstsq, Task::lstsq, request,
          "Converged when the residual is this near to orthogonal, or to 0 (default: 1e-11)",
          "  thalweg lstsq wine.csv --target quality --intercept\n"
          "  thalweg lstsq A.mtx b.npy --ridge 0.1 -o x.npy\n");
}

CLI::Option* add_list(CLI::App& command, const std::string& name, NamedValues& target,
                      const std::string& help) {
  return add_parsed(command, name, "x=1,y=2", target, parse_named_values, help);
}

void add_bounds(CLI::App& command, FormulaRequest& request) {
  add_list(command, "--lower", request.lower, "Lower bounds for some variables");
  add_list(command, "--upper", request.upper, "Upper bounds for some variables");
}

void add_fit(CLI::App& command, FitRequest& request) {
  add_path(command, "TABLE", request.table_path, "A CSV table with named columns")->required();
  add_text(command, "--model", "TEXT", request.formula,
           "An equation in the columns and the parameters")
      ->required();
  add_list(command, "--start", request.start, "Every parameter, with its start")->required();
  add_text(command, "--group", "COLUMN", request.group_column,
           "Fit apart the rows that agree in this column");
  add_bounds(command, request);
  add_run(command, detail::for_fit, Task::fit, request,
          "Converged when a step could remove only this share of the residual (default: 1e-11)",
          "  thalweg fit data.csv --model \"y = b1*(1-exp(-b2*x))\" --start b1=500,b2=1e-4\n"
          "  thalweg fit wells.csv --model \"y = a*exp(-k*t)\" --start a=1,k=1 --group well\n");
}

void add_minimize(CLI::App& command, MinimizeRequest& request) {
  add_text(command, "FORMULA", "", request.formula,
           "The function, such as \"(x-1)^2 + exp(y) - y\"")
      ->required();
  add_list(command, "--start", request.start, "The start of every variable (default: zeros)");
  add_bounds(command, request);
  add_list(command, "--scale", request.scale,
           "A fixed diagonal scaling of the gradient (default: ones)");
  add_run(command, detail::for_minimize, Task::minimize, request,
          "Converged when the gradient's norm has fallen to this share",
          "  thalweg minimize \"100*(y-x^2)^2+(1-x)^2\" --start x=2,y=5\n"
          "  thalweg minimize \"x^2+2*y^2\" --start x=2,y=1 --method steepest --step exact\n");
  command.get_option("--x0")->excludes("--start");
}

void add_inspect(CLI::App& command, InspectRequest& request) {
  add_matrix(command, request.matrix);
  add_library_options(command, detail::for_inspect, Task::solve, request.options);
  add_near_null_space(command, request.near_null_space);
  const auto describe = [&](const std::string& flag, const std::string& help) {
    command.get_option(flag)->description(help + choices_of(flag, Task::solve));
  };
  describe("--spectrum", "Estimate the extreme eigenvalues, and the steps that they imply");
  describe("--preconditioner", "Estimate those of the preconditioned matrix (default: none)");
  describe("--rtol", "Predict the steps that cut the error to this share (default: 1e-8)");
  describe("--max-iterations", "The limit on Lanczos iterations (default: 50000)");
  command.footer(
      "Examples:\n  thalweg inspect bcsstk01.rsa\n  thalweg inspect stiffness.mtx.gz --spectrum "
      "--preconditioner jacobi\n");
}

void add_generate(CLI::App& command, GenerateRequest& request) {
  add_text(command, "SPEC", "", request.specification,
           "poisson1d:N, poisson2d:N, poisson3d:N, diffusion3d:N, elasticity3d:N or "
           "graph3d:N")
      ->required();
  add_path(command, "-o,--output", request.output_path, "The file to write: .mtx, .mtx.gz or .npy")
      ->required();
  command.footer("Examples:\n  thalweg generate elasticity3d:20 -o stiffness.mtx.gz\n");
}

void add_devices(CLI::App& command, DevicesRequest& /*request*/) {
  command.footer("Examples:\n  thalweg devices --json\n");
}

template <class Value, class Parse>
void add_values(CLI::App& command, const std::string& name, std::vector<Value>& target, Parse parse,
                const std::string& help) {
  const auto store = [&target, parse](const std::string& text) {
    std::ranges::transform(parse_names(text), std::back_inserter(target), parse);
  };
  add_stored(command, name, "A,B", store, help);
}

/// Whatever else is given is the problem's own.
void add_sweep(CLI::App& command, SweepRequest& request) {
  const auto parse_seed = [](const std::string& text) { return detail::parse_count(text); };
  command.allow_extras();
  add_values(command, "--method", request.methods, parse_method, "The methods to try");
  add_values(command, "--preconditioner", request.preconditioners, parse_preconditioner,
             "The preconditioners");
  add_values(command, "--step", request.steps, parse_step, "The step rules");
  add_values(command, "--step-size", request.step_sizes, detail::parse_number, "The step sizes");
  command.add_option("--start", request.starts, "A start, given once for each")
      ->allow_extra_args(false)
      ->type_name("x=1,y=2");
  command.add_option("--x0", request.starts, "The same, as a file")
      ->allow_extra_args(false)
      ->type_name("FILE")
      ->excludes("--start");
  add_values(command, "--seed,--seeds", request.seeds, parse_seed,
             "Each moves the start at random");
  add_parsed(command, "--spread", "NUMBER", request.spread, detail::parse_number,
             "By up to this much in each item (default: 1)")
      ->needs("--seed");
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

Request parse_arguments(const std::vector<std::string>& words) {
  CLI::App app("Thalweg: gradient methods for large problems.", "thalweg");
  app.set_version_flag("--version", "thalweg " + std::string(version()));
  app.require_subcommand(0, 1);
  app.get_formatter()->column_width(38);

  Request chosen;
  const auto add_command = [&]<class One>(const char* name, void (*add_flags)(CLI::App&, One&),
                                          const char* help) {
    CLI::App* const command = app.add_subcommand(name, help);
    const auto request = std::make_shared<One>();
    command->add_flag("--json", request->json, "Print one JSON object");
    add_flags(*command, *request);
    return command->callback([&chosen, &words, request] {
      request->command = command_line(words);
      request->stopwatch = {};
      chosen = *request;
    });
  };
  add_command("solve", add_solve, "Solve A x = b, for a symmetric positive definite A");
  add_command("lstsq", add_lstsq, "Solve a linear least-squares problem");
  add_command("minimize", add_minimize, "Find a minimum of a formula");
  add_command("fit", add_fit, "Fit a formula to a table");
  CLI::App* const sweep =
      add_command("sweep", add_sweep, "Run one problem under a grid of options");
  add_command("inspect", add_inspect, "Describe a matrix");
  add_command("generate", add_generate, "Write a built-in problem to a file");
  add_command("devices", add_devices, "List the devices, or say why there is no GPU");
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
    return TextRequest{text.str()};
  } catch (const CLI::ParseError& error) {
    throw InvalidInput(find_slip(app, words).value_or(error.what()) +
                       "\nRun with --help to see the usage.");
  }
  if (app.get_subcommands().empty()) {
    throw InvalidInput("a command is needed.\n\n" + app.help());
  }
  if (auto* const swept = std::get_if<SweepRequest>(&chosen)) {
    add_problems(sweep->remaining(), sweep->count("--x0") > 0 ? "--x0" : "--start", *swept);
  }
  return chosen;
}

}  // namespace thalweg::cli
