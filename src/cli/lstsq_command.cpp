// thalweg lstsq: a matrix and a vector, a table, or a LIBSVM file.
#include <fmt/core.h>

#include <filesystem>

#include "cli/inputs.hpp"
#include "cli/outputs.hpp"
#include "cli/report/surfaces.hpp"
#include "thalweg/thalweg.hpp"

namespace thalweg::cli {
namespace {

/// Unnamed items of a longer x are left to -o.
constexpr Index most_shown_items = 1000;

/// `matrix` is used if there is a b.
Samples load_samples(const LstsqRequest& request, const Matrix<double>& matrix) {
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
    samples.features = matrix;
    samples.targets = load_vector(request.b_path, samples.features.rows(), "rows", 0);
  } else {
    samples = read_samples(request.matrix.name, choice);
    pass_on(samples.notes);
  }
  if (weights_are_a_file) {
    samples.weights = load_vector(request.columns.weights, samples.features.rows(), "rows", 1);
  }
  return samples;
}

template <class T>
Result regress_in(const detail::NamedOptions& terms, const Matrix<T>& matrix,
                  const Samples& samples, const Options& options, std::vector<double>& x) {
  const std::vector<T> weights = in_precision<T>(samples.weights, "the weights");
  return from_start_in<T>(x, [&](std::vector<T>& iterate) {
    return lstsq(matrix, in_precision<T>(samples.targets, "b"), iterate, options,
                 terms.regression<T>(weights));
  });
}

Problem problem_of(const LstsqRequest& request, Samples samples) {
  const Index columns = samples.features.columns();
  const bool intercept = request.options.intercept;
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
  const Surface surface =
      request.report_path.empty() ? Surface() : surface_of(samples, request.options);
  auto start = load_vector(request.x0_path, columns + (intercept ? 1 : 0), "columns", 0);
  auto run = [request, data = std::move(samples)](const Options& options, std::vector<double>& x) {
    return request.is_single()
               ? regress_in(request.options, to_single(data.features), data, options, x)
               : regress_in(request.options, data.features, data, options, x);
  };
  return {Task::lstsq, names, std::move(start), request.options, std::move(run), {surface}};
}

}  // namespace

Problem load(const LstsqRequest& request) {
  return problem_of(request,
                    load_samples(request, request.b_path.empty() ? Matrix<double>()
                                                                 : load_matrix(request.matrix)));
}

Reply run(const LstsqRequest& request) {
  const Matrices matrices = request.b_path.empty() ? Matrices() : load_matrices(request.matrix);
  if (const auto* const stack = std::get_if<Stack<double>>(&matrices)) {
    const Regression<double>& terms = request.options;
    const ColumnChoice& choice = request.columns;
    if (terms.intercept || terms.ridge != 0 || terms.l1 != 0 || terms.nonnegative ||
        !choice.weights.empty() || !choice.target.empty() || !choice.features.empty()) {
      throw InvalidInput(
          "a stack of matrices takes plain least squares, with no columns, weights or further "
          "terms");
    }
    return run_stack(request, *stack, Task::lstsq);
  }
  return run_once(request,
                  problem_of(request, load_samples(request, std::get<Matrix<double>>(matrices))));
}

}  // namespace thalweg::cli
