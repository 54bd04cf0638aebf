#include "optimize/objectives/problem.hpp"

#include <algorithm>
#include <array>

#include "control/monitor.hpp"

namespace thalweg::detail {

void Problem::count_value() { count_evaluation(evaluations_, max_evaluations_); }

double Problem::value_noise() const {
  double noise = value_noise_;
  for (const ChosenDifference& chosen : differences()) {
    noise = std::max(noise, chosen.noise);
  }
  return noise;
}

void Problem::set_difference_lengths(std::vector<double> lengths) {
  std::ranges::transform(lengths, lengths.begin(),
                         [](double length) { return length > 0 ? 1 / length : 0; });
  inverse_lengths_ = space_.make(lengths);
}

bool Problem::evaluate_value(Point& point) {
  evaluate(point);
  return true;
}

void Problem::extrapolate(const Point& from, const Point& to, double weight, Point& beyond) {
  const auto extend = [&](Vector Point::* part) {
    // The difference first: it is exact where x has nearly stopped.
    space_.assign(beyond.*part, {{1, to.*part}, {-1, from.*part}});
    space_.assign(beyond.*part, {{weight, beyond.*part}, {1, to.*part}});
  };
  extend(&Point::x);
  if (!is_quadratic()) {
    evaluate(beyond);
    return;
  }
  // The gradient is linear in x, so this takes no product.
  extend(&Point::gradient);
  const MoveSums sums = space_.compare(from.x, from.gradient, to.x, to.gradient);
  beyond.value = to.value + weight * (sums.s_g + weight * sums.s_y / 2);
}

double Problem::curvature(const Point& at, const Vector& v, Vector& product) {
  hessian_product(at, v, product);
  return space_.dot(v, product);
}

template <class Take>
void Problem::for_each_column(const Point& at, const Take& take) {
  if (unit_.data() == nullptr) {
    column_ = space_.allocate();
    unit_ = space_.allocate();
  }
  for (Index j = 0; j < space_.size(); ++j) {
    space_.fill(unit_, 0);
    space_.write(std::array{1.0}, unit_, j);
    hessian_product(at, unit_, column_);
    take(j, space_.read(column_));
  }
}

void Problem::hessian_diagonal(const Point& at, Vector& diagonal) {
  std::vector<double> items(space_.size());
  for_each_column(at, [&](Index j, const std::vector<double>& column) { items[j] = column[j]; });
  space_.write(items, diagonal, 0);
}

std::vector<double> Problem::hessian(const Point& at) {
  const Index size = space_.size();
  std::vector<double> items(size * size);
  for_each_column(at, [&](Index j, const std::vector<double>& column) {
    std::ranges::copy(column, items.begin() + j * size);
  });
  return items;
}

}  // namespace thalweg::detail
