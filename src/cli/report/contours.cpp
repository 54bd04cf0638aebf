#include "cli/report/contours.hpp"

#include <array>

namespace thalweg::cli {
namespace {

constexpr int cells = 110;
constexpr int level_count = 14;

struct Node {
  Point place;
  double value = 0;
};

/// The shares of the area below them grow as squares, which spaces a bowl's rings evenly.
std::vector<double> levels_of(const std::vector<Node>& nodes) {
  std::vector<double> values;
  for (const Node& node : nodes) {
    if (can_be_drawn(node.value)) {
      values.push_back(node.value);
    }
  }
  std::ranges::sort(values);
  std::vector<double> levels;
  for (int k = 1; k <= level_count && !values.empty(); ++k) {
    const double radius = k / (level_count + 0.1);
    levels.push_back(
        values[static_cast<std::size_t>(radius * radius * static_cast<double>(values.size()))]);
  }
  return levels;
}

/// Going round a cell, a level is crossed at no, two or four edges.
void add_crossings(const std::array<Node, 4>& corners, double level, std::vector<Point>& points) {
  for (std::size_t k = 0; k < corners.size(); ++k) {
    const Node& from = corners[k];
    const Node& to = corners[(k + 1) % corners.size()];
    if ((from.value < level) != (to.value < level)) {
      const double share = (level - from.value) / (to.value - from.value);
      points.push_back(
          {std::lerp(from.place.x, to.place.x, share), std::lerp(from.place.y, to.place.y, share)});
    }
  }
}

}  // namespace

std::vector<Point> contour_lines(const Surface& surface, const Box& box) {
  constexpr int side = cells + 1;
  std::vector<Node> nodes;
  for (int i = 0; i < side; ++i) {
    for (int j = 0; j < side; ++j) {
      const Point place{box.x.at(j / double{cells}), box.y.at(i / double{cells})};
      nodes.push_back({place, surface(place)});
    }
  }
  const std::vector<double> levels = levels_of(nodes);
  std::vector<Point> points;
  for (int cell = 0; cell < cells * cells; ++cell) {
    const int k = cell / cells * side + cell % cells;
    const std::array corners{nodes[k], nodes[k + 1], nodes[k + side + 1], nodes[k + side]};
    if (std::ranges::all_of(corners, [](const Node& node) { return can_be_drawn(node.value); })) {
      for (const double level : levels) {
        add_crossings(corners, level, points);
      }
    }
  }
  return points;
}

}  // namespace thalweg::cli
