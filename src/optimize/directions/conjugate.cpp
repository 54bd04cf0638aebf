// Nonlinear conjugate gradients, with the beta of Polak and Ribiere kept at or above zero (Gilbert
// and Nocedal, 1992). On a quadratic with exact steps it is the linear method.
#include <array>
#include <cmath>

#include "optimize/directions/direction.hpp"

namespace thalweg::detail {
namespace {

class Conjugate final : public Direction {
public:
  Conjugate(Space& space, HessianPreconditioner& preconditioner)
      : space_(space), preconditioner_(preconditioner) {}

  const Point* origin(const Point& previous, const Point& /*current*/) override {
    previous_gradient_ = previous.gradient;
    return nullptr;
  }

  Length aim(const Point& from, Vector& d) override {
    const Vector z = preconditioner_.apply(from.gradient);
    const std::array gradients{from.gradient, previous_gradient_};
    std::array<double, 2> products{};
    space_.dots(z, std::span(gradients).first(remembers_ ? 2 : 1), products.data());
    const double beta = remembers_ ? (products[0] - products[1]) / previous_g_z_ : 0;
    previous_g_z_ = products[0];
    remembers_ = beta > 0 && std::isfinite(beta);
    if (remembers_) {
      space_.assign(d, {{beta, d}, {-1, z}});
    } else {
      space_.assign(d, {{-1, z}});
    }
    return Length::arbitrary;
  }

  void moved(const Point& /*from*/, const Point& /*to*/, const Move& /*move*/) override {
    remembers_ = true;
  }

  bool forget() override { return std::exchange(remembers_, false); }

private:
  Space& space_;
  HessianPreconditioner& preconditioner_;
  Vector previous_gradient_;
  double previous_g_z_ = 0;
  bool remembers_ = false;
};

}  // namespace

template <>
std::unique_ptr<Direction> make_direction<Method::cg>(const DirectionContext& context) {
  return std::make_unique<Conjugate>(context.problem.space(), context.preconditioner);
}

}  // namespace thalweg::detail
