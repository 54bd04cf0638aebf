#include "cli/report/chart.hpp"

#include <fmt/core.h>

#include <array>
#include <set>

#include "cli/report/html.hpp"

namespace thalweg::cli {
namespace {

/// In pixels.
constexpr double width = 540;
constexpr double height = 330;
constexpr Box area{{76, 524}, {286, 10}};

/// Okabe and Ito's, which colour-blind readers can tell apart, and two more.
constexpr std::array colours{"#0072b2", "#d55e00", "#009e73", "#cc79a7",
                             "#e69f00", "#56b4e9", "#222222", "#7b52ab"};

/// Multiples of 1, 2 or 5 times a power of ten.
std::vector<double> ticks_in(const Extent& extent, bool are_whole) {
  const double least = extent.width() / 6.5;
  double step = std::pow(10, std::floor(std::log10(least)));
  for (const double factor : {2.0, 2.5, 2.0}) {
    step *= step < least ? factor : 1;
  }
  step = are_whole ? std::max(step, 1.0) : step;
  const double first = std::ceil(extent.low / step);
  std::vector<double> ticks;
  for (int k = 0; k < 8 && (first + k) * step <= extent.high; ++k) {
    ticks.push_back((first + k) * step);
  }
  return ticks;
}

/// With the digits that tell it from its neighbours.
std::string tick_text(double value, const Extent& extent) {
  const double size = std::max(std::abs(extent.low), std::abs(extent.high));
  const int digits = 3 + static_cast<int>(std::max(0.0, std::log10(size / extent.width())));
  return fmt::format("{:.{}g}", value, size < 1e6 ? std::max(digits, 6) : digits);
}

std::string paint_of(const Series& series) {
  const char* const colour = colours[series.colour % colours.size()];
  switch (series.stroke) {
    case Stroke::dashed:
      return R"(stroke="#566170" stroke-width="1.5" stroke-dasharray="6 5")";
    case Stroke::contours:
      return R"(stroke="#b4c0cc" stroke-width="0.8")";
    case Stroke::dots:
      return fmt::format(R"(stroke="{}" stroke-width="5" stroke-opacity="0.75")", colour);
    default:
      // When the colours run out, they come again dotted.
      return fmt::format(
          R"(stroke="{}" stroke-width="1.7"{})", colour,
          series.colour / colours.size() % 2 == 1 ? R"( stroke-dasharray="1 4")" : "");
  }
}

/// Of the points in each column of pixels, the first, the highest, the lowest and the last.
std::vector<Point> outline(const std::vector<Point>& points) {
  std::vector<Point> kept;
  for (auto first = points.begin(); first != points.end();) {
    const auto end = std::find_if(first, points.end(), [&](Point p) { return p.x > first->x + 1; });
    const auto [low, high] = std::ranges::minmax_element(first, end, {}, &Point::y);
    for (const auto place : std::set{first, low, high, end - 1}) {
      kept.push_back(*place);
    }
    first = end;
  }
  return kept;
}

/// Without the points that a pixel has already.
std::vector<Point> distinct(const std::vector<Point>& points, double pixel) {
  std::set<std::pair<long, long>> taken;
  std::vector<Point> kept;
  std::ranges::copy_if(points, std::back_inserter(kept), [&](Point p) {
    return taken.emplace(std::lround(p.x / pixel), std::lround(p.y / pixel)).second;
  });
  return kept;
}

/// `run` points are joined at a time; a single one is a dot.
std::string path_through(const std::vector<Point>& points, std::size_t run,
                         std::string_view paint) {
  std::string steps;
  for (std::size_t k = 0; k < points.size(); ++k) {
    steps += fmt::format("{}{:.1f} {:.1f}{}", k % run == 0 ? 'M' : 'L', points[k].x, points[k].y,
                         run == 1 ? "h0" : "");
  }
  return fmt::format("<path d=\"{}\" {}/>\n", steps, paint);
}

std::string draw_series(const Series& series, const Box& box) {
  std::vector<Point> points;
  points.reserve(series.points.size());
  for (const Point point : series.points) {
    constexpr double far = 1e3;
    points.push_back({area.x.at(std::clamp(box.x.share_of(point.x), -far, far)),
                      area.y.at(std::clamp(box.y.share_of(point.y), -far, far))});
  }
  const std::string paint = paint_of(series);
  const auto as_dots = [&](const std::vector<Point>& dots, int size) {
    return path_through(dots, 1,
                        fmt::format(R"(stroke="{}" stroke-width="{}")",
                                    colours[series.colour % colours.size()], size));
  };
  switch (series.stroke) {
    case Stroke::contours:
      return path_through(points, 2, paint);
    case Stroke::dots:
      return path_through(distinct(points, 2), 1, paint);
    case Stroke::path:
      points = distinct(points, 0.5);
      return points.empty()
                 ? ""
                 : path_through(points, points.size(), paint) + as_dots(distinct(points, 3), 4) +
                       as_dots({points[0]}, 11) +
                       path_through({points[0]}, 1, R"(stroke="white" stroke-width="6")");
    default:
      constexpr std::size_t few = 30;
      const bool is_marked = points.size() <= few && series.stroke == Stroke::line;
      return path_through(outline(points), points.size(), paint) +
             (is_marked ? as_dots(points, 5) : "");
  }
}

std::string text_at(Point place, std::string_view anchor, std::string_view text) {
  return fmt::format("<text x=\"{:.1f}\" y=\"{:.1f}\" text-anchor=\"{}\">{}</text>\n", place.x,
                     place.y, anchor, escaped(text));
}

std::string draw_axes(const Chart& chart, const Box& box) {
  const auto has_whole_x = [](const Series& series) {
    return std::ranges::all_of(series.points, [](Point p) { return p.x == std::floor(p.x); });
  };
  std::string labels;
  std::vector<Point> grid;
  for (const double tick :
       ticks_in(box.x, chart.has_logarithmic_x || std::ranges::all_of(chart.series, has_whole_x))) {
    const double x = area.x.at(box.x.share_of(tick));
    grid.insert(grid.end(), {{x, area.y.low}, {x, area.y.high}});
    labels += text_at({x, area.y.low + 16}, "middle",
                      tick_text(chart.has_logarithmic_x ? std::pow(10, tick) : tick, box.x));
  }
  for (const double tick : ticks_in(box.y, chart.is_logarithmic)) {
    const double y = area.y.at(box.y.share_of(tick));
    grid.insert(grid.end(), {{area.x.low, y}, {area.x.high, y}});
    labels += text_at(
        {area.x.low - 6, y + 4}, "end",
        chart.is_logarithmic ? fmt::format("{:.0e}", std::pow(10, tick)) : tick_text(tick, box.y));
  }
  return path_through(grid, 2, R"(stroke="#e8ebee")") + labels +
         text_at({area.x.at(0.5), height - 6}, "middle", chart.x_label) +
         "<g transform=\"rotate(-90)\">" + text_at({-area.y.at(0.5), 12}, "middle", chart.y_label) +
         "</g>\n";
}

/// Drops what cannot be drawn, takes logarithms if it is to, and returns the box around the rest.
Box settle(Chart& chart) {
  const auto bounds = [&] {
    Box box;
    for (const Series& series : chart.series) {
      for (const Point point :
           series.stroke == Stroke::dashed ? std::vector<Point>() : series.points) {
        box.x.include(point.x);
        box.y.include(point.y);
      }
    }
    return box;
  };
  for (Series& series : chart.series) {
    std::erase_if(series.points, [&](Point point) {
      return !can_be_drawn(point) || (chart.is_logarithmic && point.y <= 0);
    });
  }
  const Extent sizes = bounds().y;
  chart.is_logarithmic = chart.is_logarithmic && sizes.high > 100 * sizes.low;
  double top = -HUGE_VAL;
  for (Series& series : chart.series) {
    for (Point& point : series.points) {
      point.y = chart.is_logarithmic ? std::log10(point.y) : point.y;
      top = std::max(top, point.y);
    }
  }
  Box box = bounds();
  box.y.high = top;
  return {box.x.padded(0.02), box.y.padded(0.05)};
}

std::string legend_of(const Chart& chart) {
  std::string items;
  for (const Series& series : chart.series) {
    if (!series.label.empty()) {
      const std::string sample = series.stroke == Stroke::dots
                                     ? path_through({{11, 5}}, 1, paint_of(series))
                                     : path_through({{1, 5}, {21, 5}}, 2, paint_of(series));
      items += fmt::format(R"(<li><svg viewBox="0 0 22 10" stroke-linecap="round">{}</svg>{}</li>)",
                           sample, escaped(series.label));
    }
  }
  return items.empty() ? "" : "<ul>" + items + "</ul>";
}

}  // namespace

double chart_aspect() { return -area.x.width() / area.y.width(); }

std::string draw(Chart chart) {
  const Box box = chart.box.value_or(settle(chart));
  std::string content;
  for (const Series& series : chart.series) {
    content += draw_series(series, box);
  }
  // The inner element cuts off what lies outside the axes.
  return fmt::format(
      R"(<svg viewBox="0 0 {0} {1}" role="img" aria-label="{2} against {3}">
{4}<svg x="{5}" y="{6}" width="{7}" height="{8}" viewBox="{5} {6} {7} {8}" fill="none"
stroke-linecap="round" stroke-linejoin="round">
{9}</svg><rect x="{5}" y="{6}" width="{7}" height="{8}" fill="none" stroke="#9aa5b1"/></svg>{10})",
      width, height, escaped(chart.y_label), escaped(chart.x_label), draw_axes(chart, box),
      area.x.low, area.y.high, area.x.width(), -area.y.width(), content, legend_of(chart));
}

std::string draw(const std::vector<Bar>& bars) {
  constexpr double pitch = 30;
  constexpr Extent span{130, 440};
  double longest = 0;
  for (const Bar& bar : bars) {
    longest = std::max(longest, bar.value);
  }
  std::string content;
  double y = 0;
  for (const Bar& bar : bars) {
    const double end = span.at(longest > 0 ? bar.value / longest : 0) + 1;
    content += text_at({span.low - 8, y + 19}, "end", bar.label) +
               path_through({{span.low, y + 15}, {end, y + 15}}, 2,
                            fmt::format(R"(stroke="{}" stroke-width="20")", colours[0])) +
               text_at({end + 6, y + 19}, "start", bar.value_text);
    y += pitch;
  }
  return fmt::format(R"(<svg viewBox="0 0 {} {}" role="img">{}</svg>)", width, y, content);
}

}  // namespace thalweg::cli
