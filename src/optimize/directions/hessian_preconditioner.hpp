// The preconditioner of the general minimiser, which approximates the inverse of the Hessian and
// may depend on x. It is the matrix D of the scaled gradient method.
#pragma once

#include <algorithm>

#include "base/interface.hpp"
#include "krylov/lanczos.hpp"
#include "optimize/objectives/problem.hpp"

namespace thalweg::detail {

class HessianPreconditioner {
public:
  /// Makes the identity.
  HessianPreconditioner() = default;

  /// `update`, if given, is told each point at which a D that depends on x is to be evaluated.
  HessianPreconditioner(Space& space, VectorMap product,
                        std::function<void(const Point&)> update = {})
      : product_(std::move(product)), update_(std::move(update)), scaled_(space.allocate()) {}

  /// Evaluates D at this point, which must stay unchanged while D is in use.
  void move_to(const Point& point) {
    if (update_) {
      update_(point);
    }
  }

  /// Returns D v: v itself, or a vector that is valid until the next call.
  Vector apply(const Vector& v) {
    if (!product_) {
      return v;
    }
    product_(v, scaled_);
    return scaled_;
  }

  /// The product is empty for the identity.
  const VectorMap& product() const { return product_; }

  /// Makes D = S^2 for the diagonal S of these scales. Every method then runs as it would on the
  /// variables x / S. The squares are not stored, since they may be out of range.
  void set_scales(Space& space, std::vector<double> scales) {
    space_ = &space;
    scales_ = space.make(scales);
    std::ranges::transform(scales, scales.begin(), [](double scale) { return 1 / scale; });
    inverse_scales_ = space.make(scales);
    scaled_ = space.allocate();
    product_ = [&space, diagonal = scales_](const Vector& v, Vector& scaled) {
      space.multiply(diagonal, v, scaled);
      space.multiply(diagonal, scaled, scaled);
    };
  }

  bool has_scales() const { return space_ != nullptr; }
  std::vector<double> scales(Space& space) const {
    return has_scales() ? space.read(scales_) : std::vector<double>(space.size(), 1);
  }

  /// These return S v, as suits a gradient, and v / S, as suits a step. Like apply(), they return v
  /// itself or a vector that is valid until the next call of any of the three.
  Vector times_scales(const Vector& v) { return multiplied(scales_, v); }
  Vector over_scales(const Vector& v) { return multiplied(inverse_scales_, v); }

private:
  Vector multiplied(const Vector& diagonal, const Vector& v) {
    if (!has_scales()) {
      return v;
    }
    space_->multiply(diagonal, v, scaled_);
    return scaled_;
  }

  VectorMap product_;
  std::function<void(const Point&)> update_;
  Vector scaled_;
  /// These three are set by set_scales().
  Space* space_ = nullptr;
  Vector scales_;
  Vector inverse_scales_;
};

/// Returns the product with `matrix` if that is given. Otherwise it returns the identity, or for
/// Jacobi the inverse of the Hessian's diagonal, made positive.
inline HessianPreconditioner make_hessian_preconditioner(Problem& problem, Preconditioner kind,
                                                         VectorMap matrix) {
  Space& space = problem.space();
  if (matrix) {
    return {space, std::move(matrix)};
  }
  if (kind == Preconditioner::none) {
    return {};
  }
  if (kind != Preconditioner::jacobi) {
    // A rank without items is given no matrix, but must run the same code as the ranks that are.
    return {space, [](const Vector& /*v*/, Vector& /*scaled*/) {}};
  }
  Vector diagonal = space.allocate();
  const auto update = [&problem, diagonal, is_final = false](const Point& point) mutable {
    if (!std::exchange(is_final, problem.is_quadratic())) {
      problem.hessian_diagonal(point, diagonal);
      problem.space().invert_safely(diagonal);
    }
  };
  return {space, diagonal_map(space, diagonal), update};
}

/// Estimates the extreme eigenvalues of D times the Hessian at a point.
inline Spectrum hessian_spectrum(Problem& problem, HessianPreconditioner& preconditioner,
                                 const Point& at, const LanczosLimits& limits) {
  preconditioner.move_to(at);
  const auto product = [&](const Vector& v, Vector& h_v) { problem.hessian_product(at, v, h_v); };
  return run_lanczos(problem.space(),
                     {product, problem.hessian_precision(), preconditioner.product()}, limits);
}

}  // namespace thalweg::detail
