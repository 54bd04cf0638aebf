// LSMR (Fong and Saunders, 2011).
#pragma once

#include <cmath>

#include "krylov/design.hpp"

namespace thalweg::detail {

/// The recurrences alone, at one sweep a step. Checking the outcome is the caller's job.
class Lsmr {
public:
  /// For the design's diagonals as they are now.
  explicit Lsmr(Design& design);

  /// Starts from a residual r of this norm, and its gradient, as Design::residual gives them.
  /// It keeps the memory of both, and hands back other vectors in their place.
  void start(Stacked& r, double residual_norm, Vector& gradient);

  /// Adds a step to y. Returns false, having done nothing, if the Krylov space is exhausted.
  bool step(Vector& y);

  /// Running values.
  double gradient_norm() const { return std::abs(state_.zeta_bar); }
  double residual_norm() const { return state_.residual_norm; }

private:
  /// The names are the paper's.
  struct State {
    double alpha = 0;
    /// u is kept at this length, and not normalised.
    double beta = 0;
    double alpha_bar = 0;
    double zeta_bar = 0;
    double zeta = 0;
    double rho = 1;
    double rho_bar = 1;
    double c_bar = 1;
    double s_bar = 0;
    // For the residual's norm.
    double beta_double_dot = 0;
    double beta_dot = 0;
    double rho_dot = 1;
    double tau_tilde = 0;
    double theta_tilde = 0;
    double residual_norm = 0;
  };

  /// Makes v_ a unit vector, and returns its former length.
  double normalize_v();

  Design& design_;
  Space& space_;
  Stacked u_;
  Vector v_;
  Vector z_;
  Vector h_;
  Vector h_bar_;
  State state_;
};

}  // namespace thalweg::detail
