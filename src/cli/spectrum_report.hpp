// What `inspect --spectrum` tells: the eigenvalues, and what follows from them.
#pragma once

#include <optional>
#include <string>

#include "thalweg/spectrum.hpp"

namespace thalweg::cli {

struct SpectrumReport {
  /// Only a positive definite matrix has these.
  struct Advice {
    double step_limit = 0;
    double safe_step = 0;
    double best_step = 0;
    /// Steps that surely reduce the error by `reduction`.
    double reduction = 0;
    double steepest = 0;
    double nesterov = 0;
    double cg = 0;
  };

  Spectrum spectrum;
  /// Says which end has not converged; empty if both have.
  std::string caveat{};
  std::optional<Advice> advice{};
};

/// Options::rtol is the reduction.
SpectrumReport report_spectrum(const Matrix<double>& matrix, const Options& options);

std::string to_text(const SpectrumReport& report);

}  // namespace thalweg::cli
