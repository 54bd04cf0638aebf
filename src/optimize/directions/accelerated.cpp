// Nesterov's method, which with a penalty is FISTA (Beck and Teboulle, 2009): a gradient step from
// a point beyond the iterate. The momentum restarts when it leads uphill (O'Donoghue and Candes,
// 2015), so the strong convexity need not be known.
#include <cmath>

#include "optimize/directions/direction.hpp"

namespace thalweg::detail {
namespace {

class Accelerated final : public Direction {
public:
  Accelerated(Problem& problem, HessianPreconditioner& preconditioner, bool has_penalty)
      : problem_(problem),
        space_(problem.space()),
        preconditioner_(preconditioner),
        has_penalty_(has_penalty),
        ahead_(space_),
        difference_(has_penalty && preconditioner.has_scales() ? space_.allocate() : Vector()) {}

  const Point* origin(const Point& previous, const Point& current) override {
    if (momentum_ > 0) {
      problem_.extrapolate(previous, current, momentum_, ahead_);
      if (std::isfinite(ahead_.value)) {
        return &ahead_;
      }
      forget();
    }
    return nullptr;
  }

  Length aim(const Point& from, Vector& d) override {
    space_.assign(d, {{-1, preconditioner_.apply(from.gradient)}});
    return Length::arbitrary;
  }

  void moved(const Point& from, const Point& to, const Move& /*move*/) override {
    if (momentum_ > 0 && slope_along_step(from, to) > 0) {
      forget();
      return;
    }
    const double next = (1 + std::sqrt(1 + 4 * theta_ * theta_)) / 2;
    momentum_ = (theta_ - 1) / next;
    theta_ = next;
  }

  bool forget() override {
    theta_ = 1;
    return std::exchange(momentum_, 0) > 0;
  }

private:
  /// Returns the slope of the gradient at the extrapolated point along the last step. With a
  /// penalty, ahead - to stands in for that gradient.
  double slope_along_step(const Point& from, const Point& to) {
    if (has_penalty_ && preconditioner_.has_scales()) {
      space_.assign(difference_, {{1, ahead_.x}, {-1, to.x}});
      const Vector gradient = preconditioner_.over_scales(preconditioner_.over_scales(difference_));
      return space_.compare(from.x, gradient, to.x, gradient).s_g;
    }
    return has_penalty_ ? space_.compare(from.x, to.x, to.x, ahead_.x).s_y
                        : space_.compare(from.x, from.gradient, to.x, ahead_.gradient).s_g;
  }

  Problem& problem_;
  Space& space_;
  HessianPreconditioner& preconditioner_;
  bool has_penalty_;
  Point ahead_;
  Vector difference_;
  double theta_ = 1;
  double momentum_ = 0;
};

}  // namespace

template <>
std::unique_ptr<Direction> make_direction<Method::nesterov>(const DirectionContext& context) {
  return std::make_unique<Accelerated>(context.problem, context.preconditioner,
                                       context.has_penalty);
}

}  // namespace thalweg::detail
