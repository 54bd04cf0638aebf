#include "thalweg/spectrum.hpp"

#include "api/argument_checks.hpp"
#include "api/devices.hpp"
#include "base/number_checks.hpp"

namespace thalweg {
namespace {

template <class T>
Spectrum estimate_any_spectrum(const Matrix<T>& matrix, const Options& options) {
  using namespace detail;
  check_square(matrix, "the matrix");
  if (matrix.rows() == 0) {
    throw InvalidInput("the matrix is empty, and has no eigenvalues");
  }
  const bool automatic = options.preconditioner == Preconditioner::automatic;
  const Options taken{
      .preconditioner = automatic ? Preconditioner::none : options.preconditioner,
      .block_size = options.block_size,
      .near_null_space = options.near_null_space,
      .float_preconditioner = false,
      .max_iterations = options.max_iterations.value_or(LanczosLimits{}.max_iterations),
      .max_seconds = options.max_seconds,
      .communicator = options.communicator,
      .threads = options.threads,
      .interrupt = options.interrupt,
      .coordinates = options.coordinates,
      .components = options.components,
      .strength_threshold = options.strength_threshold,
      .smoother = options.smoother,
      .smoother_degree = options.smoother_degree,
      .cycle = options.cycle,
      .coarsest_size = options.coarsest_size,
      .preconditioner_rank = options.preconditioner_rank};
  const ResolvedOptions resolved = resolve_options(taken, traits_of(matrix));
  at_least("the step limit", static_cast<double>(resolved.max_iterations), 1);

  MemoryLocation inputs;
  inputs.add(matrix);
  const SystemSetup<T> setup{.matrix = matrix,
                             .config = make_config(taken, resolved.preconditioner, matrix.rows()),
                             .selection = resolved.selection,
                             .stream = options.stream,
                             .threads = options.threads,
                             .is_only_inspected = true};
  Spectrum estimate;
  run_placed(choose_device(options.device, inputs, options.stream), [&](Device device) {
    estimate = make_solver(setup, device)
                   ->spectrum({.max_iterations = resolved.max_iterations,
                               .time_limit = resolved.time_limit});
  });
  return estimate;
}

}  // namespace

Spectrum estimate_spectrum(const Matrix<double>& matrix, const Options& options) {
  return estimate_any_spectrum(matrix, options);
}

Spectrum estimate_spectrum(const Matrix<float>& matrix, const Options& options) {
  return estimate_any_spectrum(matrix, options);
}

}  // namespace thalweg
