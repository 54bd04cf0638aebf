// What the command line asked for.
#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "options/option_table.hpp"
#include "thalweg/table.hpp"

namespace thalweg::cli {

enum ExitStatus : int { success = 0, not_converged = 1, bad_input = 2, resource_failure = 3 };

/// A file or a generator, and how to take what it holds.
struct MatrixSource {
  std::string name;
  Triangle triangle = Triangle::full;
  bool symmetrize = false;
};

using NamedValues = std::vector<std::pair<std::string, double>>;

/// An empty path means that the file was not asked for.
struct RunRequest {
  std::string x0_path;
  std::string output_path;
  std::string history_path;
  std::string report_path;
  /// The command line, which heads the report.
  std::string command;
  bool verbose = false;
  detail::NamedOptions options;

  bool is_single() const { return options.precision == Precision::in_single; }
};

struct SystemRequest : RunRequest {
  MatrixSource matrix;
  std::string b_path;
};

/// The files that may give multigrid a near-null space.
struct NearNullSource {
  std::string vectors_path;
  std::string coordinates_path;
};

struct SolveRequest : SystemRequest {
  bool mpi = false;
  NearNullSource near_null_space;
};

/// Without b, the matrix's name is that of a table.
struct LstsqRequest : SystemRequest {
  /// Its weights may name a file instead.
  ColumnChoice columns;
};

struct FormulaRequest : RunRequest {
  std::string formula;
  NamedValues start;
  NamedValues lower;
  NamedValues upper;
};

struct MinimizeRequest : FormulaRequest {
  NamedValues scale;
};

struct FitRequest : FormulaRequest {
  std::string table_path;
  std::string group_column;
};

using ProblemRequest = std::variant<SolveRequest, LstsqRequest, MinimizeRequest, FitRequest>;

/// An empty list leaves that option as it is.
struct SweepRequest {
  /// The problem from each of the starts, or once if none was given.
  std::vector<ProblemRequest> problems;
  std::vector<std::string> starts;
  std::vector<Method> methods;
  std::vector<Preconditioner> preconditioners;
  std::vector<Step> steps;
  std::vector<double> step_sizes;
  std::vector<Index> seeds;
  std::optional<double> spread;
  std::string output_path;
  std::string history_path;
  std::string report_path;
  std::string command;
  bool csv = false;
};

struct InspectRequest {
  MatrixSource matrix;
  NearNullSource near_null_space;
  detail::NamedOptions options;
};

struct GenerateRequest {
  std::string specification;
  std::string output_path;
};

struct DevicesRequest {};

/// --help or --version: text for standard output.
struct TextRequest {
  std::string text;
};

using Request = std::variant<SolveRequest, LstsqRequest, MinimizeRequest, FitRequest, SweepRequest,
                             InspectRequest, GenerateRequest, DevicesRequest, TextRequest>;

struct Arguments {
  Request request;
  bool json = false;
};

/// Of the words after the program's name. Throws InvalidInput for bad usage.
Arguments parse_arguments(const std::vector<std::string>& words);

/// Reads the rest of a sweep's words as a command of their own, once for each start.
void add_problems(std::vector<std::string> words, const std::string& start_flag,
                  SweepRequest& sweep);

}  // namespace thalweg::cli
