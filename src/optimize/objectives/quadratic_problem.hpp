// x'Ax/2 - b'x + c as a Problem.
#pragma once

#include <array>

#include "optimize/objectives/problem.hpp"
#include "space/loaded_matrix.hpp"

namespace thalweg::detail {

class QuadraticProblem final : public Problem {
public:
  QuadraticProblem(Space& space, LoadedMatrix matrix, Vector b, double c)
      : Problem(space), matrix_(std::move(matrix)), b_(std::move(b)), c_(c) {}

  void evaluate(Point& point) override {
    hessian_product(point, point.x, point.gradient);
    space().assign(point.gradient, {{1, point.gradient}, {-1, b_}});
    set_value(point);
  }

  void verify(Point& point) override {
    ++counts().hessians;
    matrix_.residual(b_, point.x, point.gradient);
    space().assign(point.gradient, {{-1, point.gradient}});
    set_value(point);
  }

  void hessian_product(const Point& /*at*/, const Vector& v, Vector& product) override {
    ++counts().hessians;
    matrix_.apply(v, product);
  }

  void hessian_diagonal(const Point& at, Vector& diagonal) override {
    if (const Vector known = matrix_.diagonal(); known.data() != nullptr) {
      space().copy(known, diagonal);
    } else {
      Problem::hessian_diagonal(at, diagonal);
    }
  }

  bool is_quadratic() const override { return true; }

private:
  void set_value(Point& point) {
    std::array<double, 2> products{};
    space().dots(point.x, std::array{point.gradient, b_}, products.data());
    point.value = (products[0] - products[1]) / 2 + c_;
  }

  LoadedMatrix matrix_;
  Vector b_;
  double c_;
};

}  // namespace thalweg::detail
