// What the command line asked for, with one type of request for each subcommand.
#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "base/stopwatch.hpp"
#include "options/option_table.hpp"
#include "thalweg/table.hpp"

namespace thalweg::cli {

enum ExitStatus : int { success = 0, not_converged = 1, bad_input = 2, resource_failure = 3 };

/// The name of a file or a generator, and how to interpret the matrix that it gives.
struct MatrixSource {
  std::string name;
  Triangle triangle = Triangle::full;
  bool symmetrize = false;
};

using NamedValues = std::vector<std::pair<std::string, double>>;

/// What all subcommands have in common. An empty path means that the file was not asked for.
struct CommonRequest {
  /// The command line, which heads the report.
  std::string command;
  bool json = false;
  std::string output_path;
  std::string history_path;
  std::string report_path;
  /// It starts when the command line has been parsed, and so times the reading of the input.
  detail::Stopwatch stopwatch;
};

/// What solve, lstsq, minimize and fit have in common.
struct RunRequest : CommonRequest {
  std::string x0_path;
  bool verbose = false;
  detail::NamedOptions options;

  bool is_single() const { return options.precision == Precision::in_single; }
};

struct SystemRequest : RunRequest {
  MatrixSource matrix;
  std::string b_path;
};

/// The files from which multigrid may take its near-null space.
struct NearNullSource {
  std::string vectors_path;
  std::string coordinates_path;
  std::string components_path;

  bool any() const {
    return !vectors_path.empty() || !coordinates_path.empty() || !components_path.empty();
  }
};

struct SolveRequest : SystemRequest {
  bool mpi = false;
  NearNullSource near_null_space;
  /// This is empty unless --null-space names a file.
  std::string null_space_path;

  /// Each of the four problems lists the files that it reads, apart from the start.
  std::vector<std::string> inputs() const {
    return {matrix.name,
            b_path,
            near_null_space.vectors_path,
            near_null_space.coordinates_path,
            near_null_space.components_path,
            null_space_path};
  }
};

/// If there is no b, the matrix's name is that of a table which holds both A and b.
struct LstsqRequest : SystemRequest {
  /// The weights may name a file instead of a column.
  ColumnChoice columns;

  std::vector<std::string> inputs() const { return {matrix.name, b_path, columns.weights}; }
};

struct FormulaRequest : RunRequest {
  std::string formula;
  NamedValues start;
  NamedValues lower;
  NamedValues upper;
};

struct MinimizeRequest : FormulaRequest {
  NamedValues scale;

  std::vector<std::string> inputs() const { return {}; }
};

struct FitRequest : FormulaRequest {
  std::string table_path;
  std::string group_column;

  std::vector<std::string> inputs() const { return {table_path}; }
};

using ProblemRequest = std::variant<SolveRequest, LstsqRequest, MinimizeRequest, FitRequest>;

/// A sweep runs every combination of the values in its lists. An empty list varies nothing.
struct SweepRequest : CommonRequest {
  /// The problem is here once for each start, or just once if no start was given.
  std::vector<ProblemRequest> problems;
  std::vector<std::string> starts;
  std::vector<Method> methods;
  std::vector<Preconditioner> preconditioners;
  std::vector<Step> steps;
  std::vector<double> step_sizes;
  std::vector<Index> seeds;
  std::optional<double> spread;
  bool csv = false;
};

struct InspectRequest : CommonRequest {
  MatrixSource matrix;
  NearNullSource near_null_space;
  detail::NamedOptions options;
};

struct GenerateRequest : CommonRequest {
  std::string specification;
};

struct DevicesRequest : CommonRequest {};

/// The text that --help or --version prints.
struct TextRequest {
  std::string text;
};

using Request = std::variant<SolveRequest, LstsqRequest, MinimizeRequest, FitRequest, SweepRequest,
                             InspectRequest, GenerateRequest, DevicesRequest, TextRequest>;

/// Parses the words that follow the program's name. Throws InvalidInput for bad usage.
Request parse_arguments(const std::vector<std::string>& words);

/// Parses the words that a sweep does not know as a command of their own, once for each start.
void add_problems(std::vector<std::string> words, const std::string& start_flag,
                  SweepRequest& sweep);

}  // namespace thalweg::cli
