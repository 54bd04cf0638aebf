#include "thalweg/lstsq.hpp"

#include <algorithm>

#include "api/argument_checks.hpp"
#include "api/collective_call.hpp"
#include "api/devices.hpp"
#include "base/number_checks.hpp"
#include "base/stopwatch.hpp"
#include "control/assessment.hpp"
#include "control/continuation.hpp"
#include "least_squares/linear/direct_solve.hpp"
#include "least_squares/linear/regression.hpp"
#include "matrix/entries.hpp"

namespace thalweg {
namespace {

using namespace detail;

template <class T>
void check_arguments(const Matrix<T>& matrix, VectorView<const T> x, const Regression<T>& terms) {
  check_rectangular(matrix, "the matrix");
  const Index size = matrix.columns() + (terms.intercept ? 1 : 0);
  if (x.size() != size) {
    throw InvalidInput(fmt::format("x has {} items, but the matrix has {} columns{}", x.size(),
                                   matrix.columns(),
                                   terms.intercept ? " and there is an intercept" : ""));
  }
  check_writable(x);
  at_least("the ridge", terms.ridge, 0);
  at_least("the l1 weight", terms.l1, 0);
}

/// Returns the terms without the weights.
template <class T>
Regression<double> terms_of(const Regression<T>& terms) {
  return {{}, terms.intercept, terms.ridge, terms.l1, terms.nonnegative, terms.full_rank};
}

template <class T>
ResolvedOptions resolve_for(const CollectiveCall& collective, const Matrix<T>& matrix, Index size,
                            const Options& options, const Regression<T>& terms) {
  const auto rows = static_cast<double>(matrix.rows() + (terms.ridge > 0 ? size : 0));
  const auto columns = static_cast<double>(size);
  // Only an iterative method takes a preconditioner, or ranks.
  const bool wants_iterations =
      options.preconditioner != Preconditioner::automatic || options.communicator;
  const bool is_small = affordable_qr.allows(rows, columns);
  ResolvedOptions resolved =
      collective.resolve(options,
                         {.task = Task::lstsq,
                          .size = size,
                          .single_precision = std::is_same_v<T, float>,
                          .is_small_and_dense = is_small && !wants_iterations &&
                                                std::holds_alternative<Dense<T>>(matrix.form()),
                          .has_diagonal = true,
                          .has_penalty = terms.l1 > 0 || terms.nonnegative},
                         terms_of(terms));
  if (options.communicator) {
    check_whole_rows(matrix, "the matrix");
    if (resolved.method == Method::qr) {
      throw InvalidInput("the method qr needs all rows on one rank; choose lsmr");
    }
  }
  if (resolved.method == Method::qr && (std::holds_alternative<MatrixFree<T>>(matrix.form()) ||
                                        !possible_qr.allows(rows, columns))) {
    throw InvalidInput("the method qr needs a stored matrix of at most 2e9 places; choose lsmr");
  }
  return resolved;
}

/// Returns the square roots of the weights, or nothing if there are no weights.
template <class T>
std::vector<double> row_scale_of(ArraySpace<T>& rows, VectorView<const T> weights) {
  if (weights.size() == 0) {
    return {};
  }
  std::vector<double> scale = rows.read(rows.take(weights, "the weights"));
  for (std::size_t i = 0; i < scale.size(); ++i) {
    if (!std::isfinite(scale[i]) || scale[i] < 0) {
      at_least(fmt::format("weight {} (counting from 1)", rows.first_item() + i + 1), scale[i], 0);
    }
    scale[i] = rows.rounded(std::sqrt(scale[i]));
  }
  return scale;
}

template <class T>
Result load_and_regress(const CollectiveCall& collective, ArraySpace<T>& columns,
                        const Matrix<T>& matrix, VectorView<const T> b, VectorView<T> x,
                        const ResolvedOptions& resolved, const Regression<T>& terms) {
  const Stopwatch stopwatch;
  const auto rows = columns.resized(matrix.rows());
  rows->set_partition(collective.partition(matrix.rows()));
  Vector start = columns.take(x, "x");
  const Vector loaded_b = rows->take(b, "b");
  checked_norm(*rows, loaded_b, "b");
  checked_norm(columns, start, "the starting x");
  std::vector<double> answer = columns.read(start);
  collective.check_alike("the starting x", answer);
  const auto source = load_regression(*rows, columns, matrix, loaded_b,
                                      row_scale_of(*rows, terms.weights), terms_of(terms));
  if (!std::isfinite(norm_of(source->given().norms))) {
    if (!std::holds_alternative<MatrixFree<T>>(matrix.form())) {
      check_finite(columns.on_host(matrix), 1);
    }
    collective.agree();
    throw InvalidInput("products with the matrix are not finite; check it, or scale it down");
  }

  const double setup_seconds = stopwatch.seconds();
  Result result = regress(*source, with_running_clock(resolved), answer);
  columns.write(answer, start, 0);
  columns.copy_out(start, x);
  result.evaluations = {};
  result.seconds = {.setup = setup_seconds, .solve = stopwatch.seconds() - setup_seconds};
  return result;
}

template <class T>
Result check_and_regress(const CollectiveCall& collective, const Matrix<T>& matrix,
                         VectorView<const T> b, VectorView<T> x, const Options& options,
                         const Regression<T>& terms) {
  check_arguments<T>(matrix, x, terms);
  ResolvedOptions resolved = resolve_for(collective, matrix, x.size(), options, terms);
  MemoryLocation inputs{.host_functions = resolved.method == Method::qr};
  inputs.add(matrix);
  for (const Memory memory : {b.memory(), x.memory(), terms.weights.memory()}) {
    inputs.on_device = inputs.on_device || memory == Memory::device;
  }
  DeviceChoice choice = collective.device(options.device, inputs);
  choice.may_fall_back = choice.may_fall_back && !options.callback;
  check_vector<T>(x, "x", x.size(), choice.device);
  check_vector<T>(b, "b", matrix.rows(), choice.device);
  if (terms.weights.size() != 0) {
    check_vector<T>(terms.weights, "the list of weights", matrix.rows(), choice.device);
  }

  Result result;
  const ExecutorSetup setup{x.size(), product_entries(matrix) + matrix.rows(), options.stream,
                            collective.threads(options.threads), collective.comm()};
  const Placement placement = with_space<T>(setup, choice, [&](ArraySpace<T>& columns) {
    result = load_and_regress(collective, columns, matrix, b, x, resolved, terms);
  });
  resolved.preconditioner = result.preconditioner;
  complete_result(resolved, true, result);
  placement.put_into(result);
  return result;
}

}  // namespace

Result lstsq(const Matrix<double>& matrix, VectorView<const double> b, VectorView<double> x,
             const Options& options, const Regression<double>& regression) {
  return call_collectively(options, check_and_regress<double>, matrix, b, x, options, regression);
}

Result lstsq(const Matrix<float>& matrix, VectorView<const float> b, VectorView<float> x,
             const Options& options, const Regression<float>& regression) {
  return call_collectively(options, check_and_regress<float>, matrix, b, x, options, regression);
}

}  // namespace thalweg
