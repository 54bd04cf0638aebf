// The matrix D of the scaled gradient method, in each of its forms.
#pragma once

#include "base/interface.hpp"
#include "krylov/lanczos.hpp"
#include "optimize/objectives/problem.hpp"
#include "space/staging_buffer.hpp"
#include "thalweg/objective.hpp"

namespace thalweg::detail {

/// The base class itself is the identity.
class Scaling : public Interface {
public:
  /// Evaluates D at this point, which must stay unchanged while D is in use.
  virtual void move_to(const Point& /*point*/) {}

  /// Returns D v: v itself, or a vector that is valid until the next call.
  virtual Vector apply(const Vector& v) { return v; }
};

class DiagonalScaling : public Scaling {
public:
  DiagonalScaling(Space& space, Vector diagonal)
      : space_(space), diagonal_(std::move(diagonal)), scaled_(space.allocate()) {}

  Vector apply(const Vector& v) override {
    space_.multiply(diagonal_, v, scaled_);
    return scaled_;
  }

protected:
  Vector& diagonal() { return diagonal_; }

private:
  Space& space_;
  Vector diagonal_;
  Vector scaled_;
};

/// The inverse of the Hessian's diagonal, made positive.
class JacobiScaling final : public DiagonalScaling {
public:
  explicit JacobiScaling(Problem& problem)
      : DiagonalScaling(problem.space(), problem.space().allocate()), problem_(problem) {}

  void move_to(const Point& point) override {
    if (!is_final_) {
      problem_.hessian_diagonal(point, diagonal());
      problem_.space().invert_safely(diagonal());
      is_final_ = problem_.is_quadratic();
    }
  }

private:
  Problem& problem_;
  bool is_final_ = false;
};

class MatrixScaling final : public Scaling {
public:
  MatrixScaling(Space& space, VectorMap matrix)
      : matrix_(std::move(matrix)), scaled_(space.allocate()) {}

  Vector apply(const Vector& v) override {
    matrix_(v, scaled_);
    return scaled_;
  }

private:
  VectorMap matrix_;
  Vector scaled_;
};

template <class T>
class CallersScaling final : public Scaling {
public:
  CallersScaling(Space& space, const CustomDirection<T>& custom, Memory memory)
      : custom_(custom), staging_(space, memory), scaled_(space.allocate()) {}

  void move_to(const Point& point) override { x_ = point.x; }

  Vector apply(const Vector& v) override {
    custom_.scale(staging_.in(x_), staging_.in(v, 1), staging_.out(scaled_));
    staging_.collect(scaled_);
    return scaled_;
  }

private:
  const CustomDirection<T>& custom_;
  StagingBuffer<T> staging_;
  Vector x_;
  Vector scaled_;
};

/// Returns the product with `matrix` if that is given, and otherwise Jacobi's scaling or the
/// identity.
inline std::unique_ptr<Scaling> make_scaling(Problem& problem, Preconditioner preconditioner,
                                             VectorMap matrix) {
  if (matrix) {
    return std::make_unique<MatrixScaling>(problem.space(), std::move(matrix));
  }
  if (preconditioner == Preconditioner::jacobi) {
    return std::make_unique<JacobiScaling>(problem);
  }
  return std::make_unique<Scaling>();
}

/// Estimates the extreme eigenvalues of D times the Hessian at a point. `kind` is that of D.
inline Spectrum hessian_spectrum(Problem& problem, Scaling& scaling, const Point& at,
                                 Preconditioner kind, const LanczosLimits& limits) {
  scaling.move_to(at);
  LanczosOperator hessian{
      [&](const Vector& v, Vector& product) { problem.hessian_product(at, v, product); },
      problem.hessian_precision()};
  if (kind != Preconditioner::none) {
    hessian.precondition = [&](const Vector& v) { return scaling.apply(v); };
  }
  return run_lanczos(problem.space(), hessian, limits);
}

}  // namespace thalweg::detail
