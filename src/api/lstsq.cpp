#include "thalweg/lstsq.hpp"

#include <algorithm>

#include "api/argument_checks.hpp"
#include "api/collective_call.hpp"
#include "api/devices.hpp"
#include "base/number_checks.hpp"
#include "base/stopwatch.hpp"
#include "control/assessment.hpp"
#include "control/continuation.hpp"
#include "least_squares/linear/column_partition.hpp"
#include "least_squares/linear/direct_solve.hpp"
#include "least_squares/linear/regression.hpp"
#include "matrix/entries.hpp"

namespace thalweg {
namespace {

using namespace detail;

template <class T>
Index unknowns_of(const Matrix<T>& matrix, const Regression<T>& terms) {
  return matrix.columns() + (terms.intercept ? 1 : 0);
}

template <class T>
std::string describe_unknowns(const Matrix<T>& matrix, const Regression<T>& terms) {
  return fmt::format("the matrix has {} columns{}", matrix.columns(),
                     terms.intercept ? " and there is an intercept" : "");
}

/// Checks the length of x. Returns its partition if the ranks give parts of it, and null if each
/// gives the whole.
template <class T>
std::shared_ptr<const Partition> partition_of_x(const CollectiveCall& collective, Index length,
                                                const Matrix<T>& matrix,
                                                const Regression<T>& terms) {
  const Index size = unknowns_of(matrix, terms);
  if (!collective.any(length != size)) {
    return nullptr;
  }
  std::shared_ptr<const Partition> parts = collective.partition(length);
  if (parts && parts->total() == size) {
    return parts;
  }
  if (parts && !collective.any(length == size)) {
    throw InvalidInput(fmt::format(
        "the ranks have {} items of x between them, but {}; give each its part of x, or the whole",
        parts->total(), describe_unknowns(matrix, terms)));
  }
  if (length == size) {
    // The ranks whose x is not whole raise the error.
    collective.agree();
  }
  throw InvalidInput(
      fmt::format("x has {} items, but {}", length, describe_unknowns(matrix, terms)));
}

template <class T>
void check_arguments(const Matrix<T>& matrix, VectorView<const T> x, const Regression<T>& terms) {
  check_rectangular(matrix, "the matrix");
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
  // Ranks may give their rows in different forms, unless the preconditioner needs the entries.
  const bool lacks_entries = std::holds_alternative<MatrixFree<T>>(matrix.form()) &&
                             row_of(options.preconditioner).needs_entries;
  ResolvedOptions resolved =
      collective.resolve(options,
                         {.task = Task::lstsq,
                          .size = size,
                          .single_precision = std::is_same_v<T, float>,
                          .is_small_and_dense = is_small && !wants_iterations &&
                                                std::holds_alternative<Dense<T>>(matrix.form()),
                          .has_diagonal = true,
                          .is_matrix_free = lacks_entries,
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

/// Converts the rank's items of x from one space's layout to another's. If both are distributed,
/// they have the same partition. Only the conversion of parts to the whole is collective.
std::vector<double> converted(std::vector<double> items, const Space& from, const Space& to) {
  if (from.partition() == to.partition()) {
    return items;
  }
  return own_part_of(to, whole_of(from, std::move(items)));
}

/// Returns options whose callback sees the items of x that the caller has given.
ResolvedOptions with_callers_x(ResolvedOptions options, const Space& columns,
                               const Space& callers) {
  if (options.given.callback && columns.partition() != callers.partition()) {
    options.given.callback = [&, callback = options.given.callback](const Progress& progress) {
      return callback({progress, [&] { return own_part_of(callers, progress.x()); }});
    };
  }
  return options;
}

/// `callers` is the space of the x that is given, which the iterations may lay out otherwise.
template <class T>
Result load_and_regress(const CollectiveCall& collective, ArraySpace<T>& callers,
                        const Matrix<T>& matrix, VectorView<const T> b, VectorView<T> x,
                        const ResolvedOptions& resolved, const Regression<T>& terms) {
  const Stopwatch stopwatch;
  const auto rows = callers.resized(matrix.rows());
  rows->set_partition(collective.partition(matrix.rows()));
  Vector start = callers.take(x, "x");
  const Vector loaded_b = rows->take(b, "b");
  checked_norm(*rows, loaded_b, "b");
  checked_norm(callers, start, "the starting x");
  std::vector<double> answer = callers.read(start);
  if (!callers.partition()) {
    collective.check_alike("the starting x", answer);
  }
  const std::vector<double> row_scale = row_scale_of(*rows, terms.weights);

  // Gathering the whole x for a callback in each iteration would cost more than a halo saves.
  const bool may_distribute =
      rows->partition() && (callers.partition() || !resolved.given.callback);
  const SharedMap map =
      may_distribute ? distribute_columns(*rows, matrix, terms.intercept, callers.partition())
                     : nullptr;
  const auto columns = callers.resized(map ? map->own() : callers.whole_size());
  columns->set_partition(map ? map->partition() : nullptr);
  answer = converted(std::move(answer), callers, *columns);
  const auto source =
      load_regression(*rows, *columns, matrix, loaded_b, row_scale, terms_of(terms), map);
  if (!std::isfinite(norm_over_ranks(*columns, source->given().norms))) {
    if (!std::holds_alternative<MatrixFree<T>>(matrix.form())) {
      check_finite(rows->on_host(matrix), 1);
    }
    collective.agree();
    throw InvalidInput("products with the matrix are not finite; check it, or scale it down");
  }

  const double setup_seconds = stopwatch.seconds();
  Result result =
      regress(*source, with_callers_x(with_running_clock(resolved), *columns, callers), answer);
  callers.write(converted(std::move(answer), *columns, callers), start, 0);
  callers.copy_out(start, x);
  result.evaluations = {};
  result.seconds = {.setup = setup_seconds, .solve = stopwatch.seconds() - setup_seconds};
  return result;
}

template <class T>
Result check_and_regress(const CollectiveCall& collective, const Matrix<T>& matrix,
                         VectorView<const T> b, VectorView<T> x, const Options& options,
                         const Regression<T>& terms) {
  check_arguments<T>(matrix, x, terms);
  ResolvedOptions resolved =
      resolve_for(collective, matrix, unknowns_of(matrix, terms), options, terms);
  const auto parts = partition_of_x(collective, x.size(), matrix, terms);
  MemoryLocation inputs{.host_functions = resolved.method == Method::qr};
  inputs.add(matrix);
  for (const Memory memory : {b.memory(), x.memory(), terms.weights.memory()}) {
    inputs.on_device = inputs.on_device || memory == Memory::device;
  }
  DeviceChoice choice = collective.device(options, inputs);
  choice.may_fall_back = choice.may_fall_back && !options.callback;
  check_vector<T>(x, "x", x.size(), choice.device);
  check_vector<T>(b, "b", matrix.rows(), choice.device);
  if (terms.weights.size() != 0) {
    check_vector<T>(terms.weights, "the list of weights", matrix.rows(), choice.device);
  }

  Result result;
  const ExecutorSetup setup{x.size(), product_entries(matrix) + matrix.rows(), options.stream,
                            collective.threads(options.threads), collective.comm()};
  const Placement placement = with_space<T>(setup, choice, [&](ArraySpace<T>& callers) {
    callers.set_partition(parts);
    result = load_and_regress(collective, callers, matrix, b, x, resolved, terms);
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
