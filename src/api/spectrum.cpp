#include "thalweg/spectrum.hpp"

#include "api/argument_checks.hpp"
#include "api/devices.hpp"
#include "api/number_checks.hpp"
#include "matrix/entries.hpp"
#include "methods/general_solve.hpp"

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
  const Plan plan =
      make_plan({.preconditioner = automatic ? Preconditioner::none : options.preconditioner,
                 .max_iterations = options.max_iterations.value_or(LanczosLimits{}.max_steps),
                 .max_seconds = options.max_seconds,
                 .threads = options.threads},
                {.size = matrix.rows(), .has_diagonal = has_diagonal(matrix)});
  at_least("the step limit", static_cast<double>(plan.max_iterations), 1);

  Whereabouts inputs;
  inputs.add(matrix);
  const SpaceSetup setup{matrix.rows(), product_entries(matrix), options.stream, options.threads};
  Spectrum spectrum;
  with_space<T>(setup, choose_device(options.device, inputs), [&](ArraySpace<T>& space) {
    spectrum = spectrum_of({space, space.load(matrix)}, plan.preconditioner,
                           {.max_steps = plan.max_iterations, .max_seconds = plan.max_seconds});
  });
  return spectrum;
}

}  // namespace

Spectrum estimate_spectrum(const Matrix<double>& matrix, const Options& options) {
  return estimate_any_spectrum(matrix, options);
}

Spectrum estimate_spectrum(const Matrix<float>& matrix, const Options& options) {
  return estimate_any_spectrum(matrix, options);
}

}  // namespace thalweg
