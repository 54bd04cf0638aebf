// Estimates of a symmetric matrix's extreme eigenvalues.
#pragma once

#include <limits>

#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"

namespace thalweg {

/// Lanczos estimates of the smallest and the largest eigenvalue. They approach the spectrum's ends
/// from within: up to rounding, the true minimum is at most `min`, and the true maximum is at least
/// `max`.
struct Spectrum {
  double min = 0;
  double max = 0;
  /// Whether each estimate is within 2% of the true eigenvalue. There remains a chance of about one
  /// in a thousand that the random starting vector missed an eigenvector. Estimates that are a
  /// by-product of a solve are never marked as converged.
  bool min_converged = false;
  bool max_converged = false;
  /// Whether these are eigenvalues of the preconditioned matrix, and not of A.
  bool preconditioned = false;
  /// The number of Lanczos iterations that the estimates are based on.
  Index steps = 0;

  bool converged() const { return min_converged && max_converged; }
  /// Returns the condition number max / min, or infinity if `min` is not positive.
  double condition() const { return min > 0 ? max / min : std::numeric_limits<double>::infinity(); }
};

/// Estimates the extreme eigenvalues of a symmetric matrix, which may be indefinite. It runs
/// Lanczos from a fixed pseudo-random vector, at one matrix-vector product per iteration.
///
/// The options that apply are the device, the stream and the thread count; `max_iterations` (50000
/// by default), `max_seconds` and `interrupt`; and the preconditioner (`none` by default), with its
/// block size and near-null space. Throws InvalidInput where Solver does, and for an empty matrix.
Spectrum estimate_spectrum(const Matrix<double>& matrix, const Options& options = {});
Spectrum estimate_spectrum(const Matrix<float>& matrix, const Options& options = {});

}  // namespace thalweg
