// What the command line asked for.
#pragma once

#include <string>
#include <variant>

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"

namespace thalweg::cli {

enum ExitStatus : int { success = 0, not_converged = 1, bad_input = 2, resource_failure = 3 };

/// A file or a generator, and how to take what it holds.
struct MatrixSource {
  std::string name;
  Triangle triangle = Triangle::full;
};

/// An empty path means that the file was not asked for.
struct SolveRequest {
  MatrixSource matrix;
  std::string b_path;
  std::string x0_path;
  std::string output_path;
  std::string history_path;
  bool single_precision = false;
  Options options;
};

struct InspectRequest {
  MatrixSource matrix;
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

using Request =
    std::variant<SolveRequest, InspectRequest, GenerateRequest, DevicesRequest, TextRequest>;

struct Arguments {
  Request request;
  bool json = false;
};

/// Throws InvalidInput for bad usage.
Arguments parse_arguments(int argc, const char* const* argv);

}  // namespace thalweg::cli
