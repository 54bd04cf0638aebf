// Steepest descent: d = -D g, for the preconditioner D.
#include "optimize/directions/direction.hpp"

namespace thalweg::detail {
namespace {

class Steepest final : public Direction {
public:
  explicit Steepest(const DirectionContext& context) : context_(context) {}

  Length aim(const Point& from, Vector& d) override {
    Space& space = context_.problem.space();
    const Vector scaled = context_.preconditioner.apply(from.gradient);
    const double length = context_.options.given.normalize ? space.norm(scaled) : 1;
    space.assign(d, {{length > 0 ? -1 / length : 0, scaled}});
    return Length::arbitrary;
  }

private:
  DirectionContext context_;
};

}  // namespace

template <>
std::unique_ptr<Direction> make_direction<Method::steepest>(const DirectionContext& context) {
  return std::make_unique<Steepest>(context);
}

}  // namespace thalweg::detail
