// A quadratic model of f around a point, which says how far each variable is from its minimum.
#pragma once

#include "optimize/probes/random_probes.hpp"

namespace thalweg::detail {

/// With few variables the model has the whole Hessian, at a gradient for each. With many it has a
/// diagonal one, which gives the scales but does not see a narrow valley.
class LocalModel {
public:
  /// `precision` is the relative error of the gradient's arithmetic.
  LocalModel(Neighbourhood& around, bool is_whole, double precision);

  bool is_whole() const { return !hessian_.empty(); }

  /// For each variable the move s with s^2 f'' = 1. In these units the Hessian has a unit diagonal.
  const Items& scales() const { return scales_; }
  /// Moves that are short, yet change the gradient by more than its rounding.
  const Items& lengths() const { return lengths_; }
  /// Whether the variable has any effect on the gradient, or any slope.
  bool has_effect(Index i) const { return diagonal_[i] > 0; }

  /// Returns the step to the model's minimum for this slope, in the variables that are not held.
  /// Negative curvature counts as positive, so that it leads downhill.
  Items newton_step(const Items& slope) const;
  /// Returns the fall in f that the model predicts for that step.
  double decrease(const Items& slope) const;
  /// Returns how far the errors in the gradient leave each variable in doubt.
  Items uncertainty() const;

  /// Where the couplings between the variables are not known, they are taken to be this strong.
  static constexpr double unknown_coupling = 0.1;

  /// A variable cannot be more settled than those that it is coupled to. This returns the
  /// tolerances raised to what the couplings pass on, and to a share of their mean.
  Items passed_on(const Items& tolerances, double share_of_mean) const;
  /// Returns the largest ratio of a distance to its tolerance, as raised by the couplings.
  Worst forward_error(const Items& distances, const Items& tolerances) const;

  /// Returns a short move along which the curvature is clearly negative, if there is one.
  std::optional<Items> negative_curvature() const;

  /// Returns the directions, of length 1 in the scales, whose curvature cannot be told from 0.
  std::vector<Items> unresolved_directions() const;
  /// The error of an eigenvalue in the scales, and so of those directions too.
  double blur() const { return blur_; }

private:
  void measure_hessian();
  bool measure_column(Index j);
  double noise(Index j) const;
  double better_length(Index j) const;
  void read_diagonal();
  void find_scales();
  void decompose();
  Items solve(const Items& slope, bool is_wary = false) const;

  double& entry(Index i, Index j) { return hessian_[j * around_.size() + i]; }
  double entry(Index i, Index j) const { return hessian_[j * around_.size() + i]; }

  Neighbourhood& around_;
  double precision_;
  Items diagonal_;
  Items lengths_;
  Items scales_;
  /// The whole Hessian by columns, and the eigenpairs of its scaled part on the free variables.
  Items hessian_;
  Items eigenvalues_;
  Items eigenvectors_;
  double blur_ = 0;
};

}  // namespace thalweg::detail
