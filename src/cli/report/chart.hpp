// Draws charts as SVG. Points are thinned to the pixel grid, so the size does not grow with the
// data.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "cli/report/geometry.hpp"

namespace thalweg::cli {

enum class Stroke {
  /// A solid or a dashed line joins points that are sorted by x.
  line,
  dashed,
  dots,
  /// A path may go in any direction. It has a dot at each point and a ring at the first.
  path,
  /// Each pair of points is joined by a thin segment.
  contours,
};

struct Series {
  /// The legend shows this, unless it is empty.
  std::string label;
  std::vector<Point> points;
  Stroke stroke = Stroke::line;
  std::size_t colour = 0;
};

struct Chart {
  std::string x_label;
  std::string y_label;
  /// Asks for a logarithmic y axis, which is used if the data span more than two decades.
  bool is_logarithmic = false;
  std::vector<Series> series{};
  /// The range of the axes. By default it holds every series but the dashed ones.
  std::optional<Box> box{};
  /// Says that the points hold log10(x) instead of x.
  bool has_logarithmic_x = false;
};

/// Returns the width of the plotted area divided by its height.
double chart_aspect();

/// Returns the markup of the chart and its legend.
std::string draw(Chart chart);

struct Bar {
  std::string label;
  double value = 0;
  std::string value_text;
};

/// Returns the markup of a horizontal bar chart.
std::string draw(const std::vector<Bar>& bars);

}  // namespace thalweg::cli
