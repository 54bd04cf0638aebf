// Estimates the spectrum of the preconditioned matrix from CG's coefficients, at no further SpMV.
#pragma once

#include <optional>

#include "common/cg_scalars.hpp"
#include "krylov/tridiagonal.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// CG's coefficients define a Lanczos matrix, and so do those of any two iterations of exact
/// steepest descent. A constant step length gives a Rayleigh quotient, which tends to the
/// eigenvalue that converges slowest.
class CgSpectrum {
public:
  explicit CgSpectrum(const ResolvedOptions& options) : options_(options) {}

  /// Notes that CG has been restarted, so that the next iterations do not continue those before.
  void restart() {
    last_.reset();
    strides_.clear();
    findings_.reset();
  }
  /// Drops what is known, because the preconditioner has changed.
  void forget() {
    matrix_ = {};
    before_last_.reset();
    findings_.reset();
  }
  void add(const CgScalars::Record& record);

  struct Findings {
    std::optional<Spectrum> spectrum;
    /// The error of x is about the preconditioned residual's norm over this. It is infinite if
    /// nothing is known.
    double curvature = 0;
  };

  const Findings& findings();

private:
  Findings find() const;
  double recent_distance() const;

  const ResolvedOptions& options_;
  Tridiagonal matrix_;
  std::optional<CgScalars::Record> last_;
  std::optional<CgScalars::Record> before_last_;
  /// The ratio ||p||^2 / ||r||^2 in the preconditioner's norms. It shows how far CG's residual
  /// overstates its error.
  double smoothing_ = 1;
  /// One is kept for each iteration since the last restart. The moves of x in iterations i <= j
  /// have the inner product length[i] * gain[j] in the preconditioner's norm.
  struct Stride {
    double length;
    double gain;
  };
  std::vector<Stride> strides_;
  /// The eigenvalues take a while to find, so they are kept until the next iteration.
  std::optional<Findings> findings_;
};

}  // namespace thalweg::detail
