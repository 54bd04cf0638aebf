// LSMR (Fong and Saunders, 2011).
#pragma once

#include <cmath>

#include "krylov/design.hpp"

namespace thalweg::detail {

/// A matrix N for which the design times N has columns that are nearly orthonormal. Both products
/// can work in place.
struct RightPreconditioner {
  VectorMap apply;
  VectorMap apply_transposed;
};

/// The recurrences of LSMR, at one sweep over the matrix an iteration. Verifying the result is the
/// caller's job.
class Lsmr {
public:
  /// The design's diagonals must be set already, and stay as they are. With a preconditioner, which
  /// must outlive it, every gradient below is N' times that of the design.
  explicit Lsmr(Design& design, const RightPreconditioner* preconditioner = nullptr);

  /// Starts from a residual r of this norm, and its gradient, as Design::residual gives them.
  /// It keeps the memory of both, and hands back other vectors in their place.
  void start(Stacked& r, double residual_norm, Vector& gradient);

  /// Takes an iteration, and adds its step to y. Returns false, having done nothing, if the Krylov
  /// space is exhausted.
  bool step(Vector& y);

  /// These are the recurrence's estimates, which rounding can make smaller than the true norms.
  double gradient_norm() const { return std::abs(state_.zeta_bar); }
  double residual_norm() const { return state_.residual_norm; }

private:
  /// The names are the paper's.
  struct State {
    double alpha = 0;
    /// The norm of u, which is not normalised.
    double beta = 0;
    double alpha_bar = 0;
    double zeta_bar = 0;
    double zeta = 0;
    double rho = 1;
    double rho_bar = 1;
    double c_bar = 1;
    double s_bar = 0;
    // The rest serve to estimate the residual's norm.
    double beta_double_dot = 0;
    double beta_dot = 0;
    double rho_dot = 1;
    double tau_tilde = 0;
    double theta_tilde = 0;
    double residual_norm = 0;
  };

  /// Makes v_ a unit vector, sets mapped_v_, and returns the former length.
  double normalize_v();

  Design& design_;
  Space& space_;
  const RightPreconditioner* preconditioner_;
  Stacked u_;
  Vector v_;
  /// It is N v, which without a preconditioner is the same vector as v.
  Vector mapped_v_;
  Vector z_;
  Vector h_;
  Vector h_bar_;
  State state_;
};

}  // namespace thalweg::detail
