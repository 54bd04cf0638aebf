// The preconditioner of the general minimiser, which approximates the inverse of the Hessian and
// may depend on x. It is the matrix D of the scaled gradient method.
#pragma once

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

private:
  VectorMap product_;
  std::function<void(const Point&)> update_;
  Vector scaled_;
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
