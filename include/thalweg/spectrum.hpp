// Estimates of a symmetric matrix's extreme eigenvalues.
#pragma once

#include <limits>

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"

namespace thalweg {

/// Lanczos approaches the ends of the spectrum from within: up to rounding, the true minimum is no
/// larger than `min`, and the true maximum no smaller than `max`.
struct Spectrum {
  double min = 0;
  double max = 0;
  /// Whether each is within 2% of the truth, but for a chance of about one in a thousand that the
  /// random start missed an eigenvector. What is read off a run is never marked so.
  bool min_converged = false;
  bool max_converged = false;
  /// Whether these are eigenvalues of D A, for the preconditioner D, and not of A.
  bool preconditioned = false;
  /// The Lanczos steps behind them.
  Index steps = 0;

  bool converged() const { return min_converged && max_converged; }
  /// max / min; infinite unless min is above 0.
  double condition() const { return min > 0 ? max / min : std::numeric_limits<double>::infinity(); }
};

/// By Lanczos from a fixed random start, at one product a step. The matrix may be indefinite.
///
/// Of the options it takes the device, stream and threads; max_iterations (default 50000) and
/// max_seconds; and the preconditioner (default none), with its block size and near-null space.
/// Throws InvalidInput as Solver does, and for an empty matrix.
Spectrum estimate_spectrum(const Matrix<double>& matrix, const Options& options = {});
Spectrum estimate_spectrum(const Matrix<float>& matrix, const Options& options = {});

}  // namespace thalweg
