// What `inspect --spectrum` prints: the extreme eigenvalues, and the step lengths and iteration
// counts that follow from them.
#pragma once

#include <cmath>
#include <string>

#include "thalweg/spectrum.hpp"
#include "thalweg/theory.hpp"

namespace thalweg::cli {

struct SpectrumReport {
  Spectrum spectrum;
  /// The factor by which the predicted iterations reduce the error.
  double reduction = 0;
  /// Says which of the two Lanczos estimates has not converged. It is empty if both have.
  std::string caveat{};

  /// Only a positive definite matrix has step lengths and predicted iteration counts.
  bool is_positive_definite() const { return std::isfinite(spectrum.condition()); }
  double steps_of(Method method) const {
    return theory::predicted_steps(method, spectrum.condition(), reduction);
  }
};

/// Runs Lanczos on the matrix. Options::rtol gives the reduction.
SpectrumReport report_spectrum(const Matrix<double>& matrix, const Options& options);

std::string to_text(const SpectrumReport& report);

}  // namespace thalweg::cli
