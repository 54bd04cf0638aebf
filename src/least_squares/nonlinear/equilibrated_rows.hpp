// A fit's residuals with each row divided by its own size, which takes the weights out of them.
#pragma once

#include "least_squares/nonlinear/residual_source.hpp"
#include "least_squares/nonlinear/rowwise_qr.hpp"

namespace thalweg::detail {

/// Whether at most two rows for each parameter come near the largest in magnitude, and others do
/// not.
bool few_dominate(std::span<const double> rows, Index parameters);

/// While this lives, the source gives equilibrated rows, and so chooses its difference steps for
/// the light rows as much as for the heavy ones.
class EquilibratedRows {
public:
  /// Takes the sizes of the rows at x, and leaves the rows alone if those are alike. The source's
  /// Jacobian must be one that it factorises.
  EquilibratedRows(ResidualSource& source, const Parameters& x);
  ~EquilibratedRows();
  EquilibratedRows(const EquilibratedRows&) = delete;
  EquilibratedRows& operator=(const EquilibratedRows&) = delete;

  bool are_uneven() const { return are_uneven_; }

  /// Whether the rows differ so much that the rounding of the heavy ones would blur a parameter far
  /// more than the rounding of the rows that determine it does.
  bool are_stiff();

  /// Whether the rows differ widely in size, and a few of them dominate.
  bool are_lopsided() const { return are_uneven_ && few_dominate(weights_, std::ssize(x_)); }

  /// Returns the equilibrated residuals, or nothing if one is not finite.
  std::vector<double> residuals_at(const Parameters& x);
  /// Returns the Jacobian at the x of the last call of residuals_at(), which has returned `r`, or
  /// nothing if it is not finite.
  std::optional<WeightedJacobian> jacobian_at(const Parameters& x, std::span<const double> r);

private:
  ResidualSource& source_;
  Parameters x_;
  Vector r_;
  /// They are powers of two, so that dividing by them is exact.
  std::vector<double> weights_;
  bool are_uneven_ = false;
};

}  // namespace thalweg::detail
