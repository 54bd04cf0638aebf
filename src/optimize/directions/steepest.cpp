// d = -D g.
#include "optimize/directions/direction.hpp"

namespace thalweg::detail {
namespace {

class Steepest final : public Direction {
public:
  Steepest(Space& space, Scaling& scaling, bool normalize)
      : space_(space), scaling_(scaling), normalize_(normalize) {}

  Length aim(const Point& from, Vector& d) override {
    const Vector scaled = scaling_.apply(from.gradient);
    const double length = normalize_ ? space_.norm(scaled) : 1;
    space_.assign(d, {{length > 0 ? -1 / length : 0, scaled}});
    return Length::arbitrary;
  }

private:
  Space& space_;
  Scaling& scaling_;
  bool normalize_;
};

}  // namespace

template <>
std::unique_ptr<Direction> make_direction<Method::steepest>(const DirectionContext& context) {
  return std::make_unique<Steepest>(context.problem.space(), context.scaling,
                                    context.options.normalize);
}

}  // namespace thalweg::detail
