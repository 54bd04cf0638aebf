#include "cli/spectrum_report.hpp"

#include <fmt/core.h>

#include "base/number_checks.hpp"

namespace thalweg::cli {
namespace {

std::string caveat_for(const Spectrum& spectrum) {
  if (spectrum.converged()) {
    return {};
  }
  return fmt::format(
      "not converged after {} Lanczos steps:{}{} The condition number and the predicted steps may "
      "be larger. Raise --max-iterations, unless the matrix is singular to rounding.",
      spectrum.steps, spectrum.min_converged ? "" : " the smallest eigenvalue may be lower.",
      spectrum.max_converged ? "" : " the largest eigenvalue may be higher.");
}

}  // namespace

SpectrumReport report_spectrum(const Matrix<double>& matrix, const Options& options) {
  const double reduction = detail::proper_fraction("rtol", options.rtol.value_or(1e-8));
  const Spectrum spectrum = estimate_spectrum(matrix, options);
  return {spectrum, reduction, caveat_for(spectrum)};
}

std::string to_text(const SpectrumReport& report) {
  const Spectrum& spectrum = report.spectrum;
  std::string text = fmt::format(
      "\nEstimates for the {}matrix, from {} Lanczos steps:\n"
      "eigenvalues        {:.4g} to {:.4g}\n",
      spectrum.preconditioned ? "preconditioned " : "", spectrum.steps, spectrum.min, spectrum.max);
  if (report.is_positive_definite()) {
    text += fmt::format(
        "condition number   {:.4g}\n"
        "constant step      safe {:.4g}, best {:.4g}, diverges from {:.4g}\n"
        "steps, at worst    steepest {:.6g}, nesterov {:.6g}, cg {:.6g}, to cut the error to "
        "{:g}\n",
        spectrum.condition(), theory::safe_step(spectrum.max),
        theory::best_step(spectrum.min, spectrum.max), theory::step_limit(spectrum.max),
        report.steps_of(Method::steepest), report.steps_of(Method::nesterov),
        report.steps_of(Method::cg), report.reduction);
  } else {
    text += "condition number   none: the matrix is not positive definite\n";
  }
  return report.caveat.empty() ? text : text + report.caveat + '\n';
}

}  // namespace thalweg::cli
