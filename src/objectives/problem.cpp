#include "objectives/problem.hpp"

#include <algorithm>
#include <array>

namespace thalweg::detail {

bool Problem::evaluate_value(Point& point) {
  evaluate(point);
  return true;
}

void Problem::extrapolate(const Point& from, const Point& to, double weight, Point& beyond) {
  // The difference first: it is exact where x has nearly stopped.
  space_.assign(beyond.x, {{1, to.x}, {-1, from.x}});
  space_.assign(beyond.x, {{weight, beyond.x}, {1, to.x}});
  evaluate(beyond);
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
