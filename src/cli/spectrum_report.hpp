// What `inspect --spectrum` prints: the extreme eigenvalues, and the step lengths and iteration
// counts that follow from them.
#pragma once

#include <optional>
#include <string>

#include "thalweg/spectrum.hpp"

namespace thalweg::cli {

struct SpectrumReport {
  /// Only a positive definite matrix has these step lengths and iteration counts.
  struct Advice {
    double step_limit = 0;
    double safe_step = 0;
    double best_step = 0;
    /// The three counts below bound the iterations that reduce the error by this factor.
    double reduction = 0;
    double steepest = 0;
    double nesterov = 0;
    double cg = 0;
  };

  Spectrum spectrum;
  /// Says which of the two Lanczos estimates has not converged. It is empty if both have.
  std::string caveat{};
  std::optional<Advice> advice{};
};

/// Runs Lanczos on the matrix. Options::rtol gives Advice::reduction.
SpectrumReport report_spectrum(const Matrix<double>& matrix, const Options& options);

std::string to_text(const SpectrumReport& report);

}  // namespace thalweg::cli
