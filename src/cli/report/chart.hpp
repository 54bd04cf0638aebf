// Charts as SVG, of a size that does not grow with the data.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/report/geometry.hpp"

namespace thalweg::cli {

enum class Stroke {
  /// Of points in the order of x.
  line,
  dashed,
  dots,
  /// A line that may go any way, with a dot at each point and a ring at the first.
  path,
  /// Thin lines, each between a pair of points.
  contours,
};

struct Series {
  /// For the legend, if not empty.
  std::string label;
  std::vector<Point> points;
  Stroke stroke = Stroke::line;
  std::size_t colour = 0;
};

struct Chart {
  std::string x_label;
  std::string y_label;
  /// Whether y is on a scale of powers of ten, if it spans enough of them.
  bool is_logarithmic = false;
  std::vector<Series> series{};
  /// By default, what holds all but the dashed lines.
  std::optional<Box> box{};
  /// Whether the points have the logarithm of x in its place.
  bool has_logarithmic_x = false;
};

/// The width of the plotted area over its height.
double chart_aspect();

/// With its legend.
std::string draw(Chart chart);

struct Bar {
  std::string label;
  double value = 0;
  std::string value_text;
};

std::string draw(const std::vector<Bar>& bars);

}  // namespace thalweg::cli
