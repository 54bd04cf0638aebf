// Newton's direction, which leads downhill whatever the Hessian is.
#include <algorithm>
#include <cmath>

#include "dense/modified_solve.hpp"
#include "optimize/directions/direction.hpp"

namespace thalweg::detail {
namespace {

/// Where the Hessian is of no use, the direction is the scaled gradient's.
class Newton : public Direction {
public:
  Newton(Problem& problem, HessianPreconditioner& preconditioner)
      : problem_(problem), space_(problem.space()), preconditioner_(preconditioner) {}

  Length aim(const Point& from, Vector& d) final {
    uses_hessian_ = uses_hessian_ && solve(from, d);
    if (uses_hessian_) {
      return Length::natural;
    }
    space_.assign(d, {{-1, preconditioner_.apply(from.gradient)}});
    return Length::arbitrary;
  }

  void moved(const Point& /*from*/, const Point& /*to*/, const Move& /*move*/) final {
    uses_hessian_ = true;
  }

  bool forget() final { return std::exchange(uses_hessian_, false); }

protected:
  /// Solves H d = -g, or returns false.
  virtual bool solve(const Point& from, Vector& d) = 0;

  Problem& problem_;
  Space& space_;
  HessianPreconditioner& preconditioner_;

private:
  bool uses_hessian_ = true;
};

class FactorizingNewton final : public Newton {
public:
  using Newton::Newton;

private:
  bool solve(const Point& from, Vector& d) override {
    std::vector<double> items = space_.read(from.gradient);
    if (!solve_as_positive_definite(problem_.hessian(from), items)) {
      return false;
    }
    space_.write(items, d, 0);
    space_.assign(d, {{-1, d}});
    return true;
  }
};

/// Conjugate gradients with D as the preconditioner, cut short at negative curvature, and only as
/// accurate as superlinear convergence needs (Dembo and Steihaug, 1983).
class TruncatedNewton final : public Newton {
public:
  TruncatedNewton(Problem& problem, HessianPreconditioner& preconditioner)
      : Newton(problem, preconditioner),
        r_(space_.allocate()),
        p_(space_.allocate()),
        q_(space_.allocate()) {}

private:
  static constexpr Index most_inner_iterations = 10000;

  bool solve(const Point& from, Vector& d) override {
    const double norm = space_.norm(preconditioner_.times_scales(from.gradient));
    largest_norm_ = std::max(largest_norm_, norm);
    const double forcing = std::min(0.5, std::sqrt(norm / largest_norm_));
    // A residual of length 1 keeps the products in range.
    space_.assign(r_, {{-1 / norm, from.gradient}});
    space_.fill(p_, 0);
    space_.fill(d, 0);
    double r_z = 1;
    for (Index k = 0; k < std::min(2 * space_.whole_size(), most_inner_iterations); ++k) {
      const Vector z = preconditioner_.apply(r_);
      const double previous_r_z = std::exchange(r_z, space_.dot(r_, z));
      space_.assign(p_, {{r_z / previous_r_z, p_}, {1, z}});
      problem_.hessian_product(from, p_, q_);
      const double step = r_z / space_.dot(p_, q_);
      if (!std::isfinite(step) || step <= 0 || r_z <= 0) {
        return k > 0;
      }
      space_.assign(d, {{1, d}, {step * norm, p_}});
      space_.assign(r_, {{1, r_}, {-step, q_}});
      if (space_.norm(preconditioner_.times_scales(r_)) <= forcing) {
        break;
      }
    }
    return true;
  }

  Vector r_;
  Vector p_;
  Vector q_;
  double largest_norm_ = 0;
};

}  // namespace

template <>
std::unique_ptr<Direction> make_direction<Method::newton>(const DirectionContext& context) {
  if (context.options.factorize) {
    return std::make_unique<FactorizingNewton>(context.problem, context.preconditioner);
  }
  return std::make_unique<TruncatedNewton>(context.problem, context.preconditioner);
}

}  // namespace thalweg::detail
