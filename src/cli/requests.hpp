// What the command line asked for.
#pragma once

#include <string>
#include <utility>
#include <variant>
#include <vector>

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"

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
  bool single_precision = false;
  Options options;
};

struct SolveRequest : RunRequest {
  MatrixSource matrix;
  std::string b_path;
};

struct MinimizeRequest : RunRequest {
  std::string formula;
  NamedValues start;
  NamedValues lower;
  NamedValues upper;
  NamedValues scale;
  double l1 = 0;
};

struct InspectRequest {
  MatrixSource matrix;
  Options options;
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

using Request = std::variant<SolveRequest, MinimizeRequest, InspectRequest, GenerateRequest,
                             DevicesRequest, TextRequest>;

struct Arguments {
  Request request;
  bool json = false;
};

/// Throws InvalidInput for bad usage.
Arguments parse_arguments(int argc, const char* const* argv);

}  // namespace thalweg::cli
