#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <numeric>

#include "base/mix_bits.hpp"
#include "generators/generators.hpp"
#include "matrix/owned.hpp"

namespace thalweg::detail {
namespace {

using Position = std::array<double, 3>;

constexpr double expected_neighbours = 14.25;  // The boundary brings the mean down to about 14.
constexpr double shift = 1e-4;

/// Interleaves the leading bits of the three coordinates.
std::uint64_t morton_key(const Position& position) {
  constexpr unsigned bits = 21;
  std::uint64_t key = 0;
  for (unsigned axis = 0; axis < 3; ++axis) {
    const auto cell = static_cast<std::uint64_t>(position[axis] * (1U << bits));
    for (unsigned bit = 0; bit < bits; ++bit) {
      key |= ((cell >> bit) & 1U) << (3 * bit + axis);
    }
  }
  return key;
}

/// Uniform in the unit cube.
std::vector<Position> points_in_morton_order(Index count) {
  std::vector<std::pair<std::uint64_t, Position>> keyed(count);
  for (Index i = 0; i < count; ++i) {
    const Position position{uniform_from(3 * i), uniform_from(3 * i + 1), uniform_from(3 * i + 2)};
    keyed[i] = {morton_key(position), position};
  }
  std::ranges::sort(keyed);
  std::vector<Position> points(count);
  std::ranges::transform(keyed, points.begin(), [](const auto& item) { return item.second; });
  return points;
}

/// Points binned into cells no smaller than the radius.
class NeighbourSearch {
public:
  NeighbourSearch(const std::vector<Position>& points, double radius)
      : points_(points),
        radius_(radius),
        side_(std::max<Index>(1, static_cast<Index>(1 / radius))),
        starts_(side_ * side_ * side_ + 2),
        members_(points.size()) {
    for (const Position& point : points) {
      ++starts_[cell_of(point) + 2];
    }
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (std::size_t i = 0; i < points.size(); ++i) {
      members_[starts_[cell_of(points[i]) + 1]++] = static_cast<std::int32_t>(i);
    }
  }

  /// Appends the points within the radius of `centre`, itself included.
  void append_near(const Position& centre, cpu::ScratchVector<std::int32_t>& found) const {
    const auto low = [&](int axis) { return std::max<Index>(bin(centre[axis]) - 1, 0); };
    const auto high = [&](int axis) { return std::min(bin(centre[axis]) + 1, side_ - 1); };
    for (Index z = low(2); z <= high(2); ++z) {
      for (Index y = low(1); y <= high(1); ++y) {
        const Index line = (z * side_ + y) * side_;
        for (Index k = starts_[line + low(0)]; k < starts_[line + high(0) + 1]; ++k) {
          if (is_near(centre, points_[members_[k]])) {
            found.push_back(members_[k]);
          }
        }
      }
    }
  }

private:
  Index bin(double coordinate) const {
    return static_cast<Index>(coordinate * static_cast<double>(side_));
  }

  Index cell_of(const Position& point) const {
    return (bin(point[2]) * side_ + bin(point[1])) * side_ + bin(point[0]);
  }

  bool is_near(const Position& a, const Position& b) const {
    double square = 0;
    for (int axis = 0; axis < 3; ++axis) {
      square += (a[axis] - b[axis]) * (a[axis] - b[axis]);
    }
    return square < radius_ * radius_;
  }

  const std::vector<Position>& points_;
  double radius_;
  Index side_;
  std::vector<Index> starts_;
  std::vector<std::int32_t> members_;
};

}  // namespace

Matrix<double> geometric_graph_laplacian(Index points, const RowShare& share) {
  const Range own{share.first(points), share.end(points)};
  CsrArrays<double> arrays;
  arrays.start(own.size(), static_cast<Index>(expected_neighbours + 2) * own.size());

  const std::vector<Position> positions = points_in_morton_order(points);
  const double ball_volume = expected_neighbours / static_cast<double>(points);
  const NeighbourSearch search(positions, std::cbrt(ball_volume * 3 / (4 * std::numbers::pi)));

  for (Index i = own.first; i < own.end; ++i) {
    const Index first = arrays.offsets.back();
    search.append_near(positions[i], arrays.columns);
    std::sort(arrays.columns.begin() + first, arrays.columns.end());
    const Index end = std::ssize(arrays.columns);
    const auto degree = static_cast<double>(end - first - 1);
    for (Index k = first; k < end; ++k) {
      arrays.values.push_back(arrays.columns[k] == i ? degree + shift : -1.0);
    }
    arrays.offsets.push_back(end);
  }
  return owning_csr(points, std::move(arrays), Triangle::full);
}

}  // namespace thalweg::detail
