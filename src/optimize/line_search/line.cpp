#include "optimize/line_search/line.hpp"

#include <algorithm>
#include <cmath>

namespace thalweg::detail {
namespace {

class Parabola final : public Line {
public:
  explicit Parabola(Problem& problem)
      : Line(problem.space()), problem_(problem), product_(space_.allocate()) {}

  std::optional<double> curvature() const override { return curvature_; }

  Probe probe(double t, Need /*need*/) override {
    return {t, t * (slope() + t * curvature_ / 2), t * slope(), slope() + t * curvature_};
  }

  void arrive(double t) override {
    space_.assign(to_->x, {{1, from_->x}, {t, *d_}});
    space_.assign(to_->gradient, {{1, from_->gradient}, {t, product_}});
    to_->value = from_->value + probe(t, Need::value).change;
  }

private:
  void prepare() override { curvature_ = problem_.curvature(*from_, *d_, product_); }

  Problem& problem_;
  Vector product_;
  double curvature_ = 0;
};

}  // namespace

void Line::aim(const Point& from, const Vector& d, Point& to) {
  from_ = &from;
  d_ = &d;
  to_ = &to;
  slope_ = space_.dot(from.gradient, d);
  prepare();
}

double Line::blind_step() const {
  const double step = std::max(1.0, space_.norm(from_->x) / 10) / space_.norm(*d_);
  return std::isnormal(step) ? step : 1;
}

double Line::noise(double value) const {
  constexpr double roundings = 256;
  return std::max(known_noise_, roundings * space_.epsilon() * std::abs(value));
}

std::unique_ptr<Line> make_parabola(Problem& problem) {
  return std::make_unique<Parabola>(problem);
}

}  // namespace thalweg::detail
