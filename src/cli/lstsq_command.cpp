// thalweg lstsq: a matrix and a vector, a table, or a LIBSVM file.
#include <fmt/core.h>

#include <filesystem>

#include "api/stopwatch.hpp"
#include "cli/inputs.hpp"
#include "cli/outputs.hpp"
#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

/// Unnamed items of a longer x are left to -o.
constexpr Index most_shown_items = 1000;

Samples load_samples(const LstsqRequest& request) {
  ColumnChoice choice = request.columns;
  std::error_code ignored;
  const bool has_matrix = !request.b_path.empty();
  const bool weights_are_a_file =
      !choice.weights.empty() && (has_matrix || std::filesystem::exists(choice.weights, ignored));
  choice.weights = weights_are_a_file ? "" : choice.weights;
  Samples samples;
  if (has_matrix) {
    if (!choice.target.empty() || !choice.features.empty()) {
      throw InvalidInput("--target and --columns are for a table, which is given without b");
    }
    samples.features = load_matrix(request.matrix);
    samples.targets = load_vector(request.b_path, samples.features.rows(), "rows", 0);
  } else {
    samples = read_samples(request.matrix.name, choice);
  }
  if (weights_are_a_file) {
    samples.weights = load_vector(request.columns.weights, samples.features.rows(), "rows", 1);
  }
  return samples;
}

template <class T>
Result regress_in(const LstsqRequest& request, const Matrix<T>& matrix, const Samples& samples,
                  std::vector<double>& x) {
  const std::vector<T> weights = in_precision<T>(samples.weights, "the weights");
  const Regression<double>& terms = request.regression;
  std::vector<T> iterate = in_precision<T>(x, "the starting x");
  Result result =
      lstsq(matrix, in_precision<T>(samples.targets, "b"), iterate, options_of(request),
            {weights, terms.intercept, terms.ridge, terms.l1, terms.nonnegative, terms.full_rank});
  x.assign(iterate.begin(), iterate.end());
  return result;
}

}  // namespace

Reply run(const LstsqRequest& request, bool json) {
  check_outputs(request, {request.matrix.name, request.b_path, request.columns.weights});
  const detail::Stopwatch stopwatch;
  const Samples samples = load_samples(request);
  const Index columns = samples.features.columns();
  const bool intercept = request.regression.intercept;
  if (columns == 0 && !intercept) {
    throw InvalidInput(request.matrix.name + ": has no column beside the target");
  }
  std::vector<std::string> names = samples.names;
  for (Index j = std::ssize(names); j < columns && columns <= most_shown_items; ++j) {
    names.push_back(fmt::format("x{}", j + 1));
  }
  if (intercept && std::ssize(names) == columns) {
    if (std::ranges::count(names, "intercept") > 0) {
      throw InvalidInput("the table has a column named 'intercept' already; drop --intercept");
    }
    names.emplace_back("intercept");
  }
  std::vector<double> x = load_vector(request.x0_path, columns + (intercept ? 1 : 0), "columns", 0);
  const double read_seconds = stopwatch.seconds();

  Result result = request.is_single() ? regress_in(request, to_single(samples.features), samples, x)
                                      : regress_in(request, samples.features, samples, x);
  result.seconds.read = read_seconds;
  write_outputs(request, x, result);
  return reply_with(result, names, x, json);
}

}  // namespace thalweg::cli
