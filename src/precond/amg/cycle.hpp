// The V-cycle and the W-cycle over a hierarchy of levels.
//
// With S the smoother and C the cycle on the next level, the V-cycle is
// 2S - SAS + (I - SA) P C P' (I - AS). That is symmetric, and positive definite as long as the
// smoother converges. Every step is one fused product, so a level whose smoother has the degree d
// takes 2d + 2 of them, and the finest one more pass for its first sweep.
#pragma once

#include <functional>

#include "precond/chebyshev.hpp"
#include "precond/inverse_factor.hpp"

namespace thalweg::detail {

struct MultigridLevel {
  std::shared_ptr<Space> space;
  /// The last level has either a smoother or an inverse, and no transfers. The inverse sets x from
  /// b, and may overwrite the spare vector.
  std::function<void(const Vector& b, Vector& spare, Vector& x, Index pitch)> inverse{};
  PolynomialSmoother smoother{};
  FusedProduct restriction{};
  FusedProduct prolongation{};
};

class MultigridCycle {
public:
  /// It allocates its work vectors, for multi-vectors of up to `most_pitch`.
  MultigridCycle(std::vector<MultigridLevel> levels, Cycle shape, Index most_pitch);

  /// Runs one cycle for A z = r from z = 0.
  void apply(const Vector& r, Vector& z, Index pitch) const;

  const std::vector<MultigridLevel>& levels() const { return levels_; }
  Cycle shape() const { return shape_; }

private:
  /// The finest level's b and x are the caller's.
  struct Vectors {
    Vector b;
    Vector x;
    Vector spare;
  };

  bool is_last(std::size_t depth) const { return depth + 1 == levels_.size(); }

  /// Whether the first sweep from zero must go to x, and not to the spare vector, for the last to
  /// end in x.
  bool starts_in_x(std::size_t depth) const {
    return is_last(depth) && levels_[depth].smoother.ends_where_it_starts();
  }

  /// Improves `own.x`. With `is_started`, the first sweep from zero has been made instead.
  void visit(std::size_t depth, Vectors own, bool is_started, Index pitch) const;

  std::vector<MultigridLevel> levels_;
  Cycle shape_;
  std::vector<Vectors> vectors_;
};

}  // namespace thalweg::detail
