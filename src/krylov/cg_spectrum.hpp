// What the coefficients of a fused solve show of the spectrum of D A, at no further product.
#pragma once

#include <optional>

#include "common/cg_scalars.hpp"
#include "krylov/tridiagonal.hpp"
#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// Conjugate gradients is Lanczos in other variables. Of exact steepest descent, any two steps are.
/// A constant step gives a Rayleigh quotient, which tends to the eigenvalue that converges slowest.
class CgSpectrum {
public:
  explicit CgSpectrum(const ResolvedOptions& options) : options_(options) {}

  /// The steps that follow do not continue those before.
  void restart() {
    last_.reset();
    strides_.clear();
  }
  /// Nor do they have the same D.
  void forget() {
    matrix_ = {};
    before_last_.reset();
  }
  void add(const CgScalars::Record& step);

  struct Findings {
    std::optional<Spectrum> spectrum;
    /// The error is about ||D r|| over this; infinite if nothing is known.
    double curvature = 0;
  };

  Findings findings() const;

private:
  double recent_distance() const;

  const ResolvedOptions& options_;
  Tridiagonal matrix_;
  std::optional<CgScalars::Record> last_;
  std::optional<CgScalars::Record> before_last_;
  /// ||p||^2 / ||r||^2 in the norms of D, which shows how far CG's residual overstates its error.
  double smoothing_ = 1;
  /// Of the last cycle. Steps i <= j have the product length[i] * gain[j] in the norm of D.
  struct Stride {
    double length;
    double gain;
  };
  std::vector<Stride> strides_;
};

}  // namespace thalweg::detail
