#include "cli/report/figures.hpp"

#include <fmt/core.h>

#include "cli/pace.hpp"
#include "cli/report/contours.hpp"

namespace thalweg::cli {
namespace {

/// Adds a line for each run, from this step on. False if there is not one point.
bool add_histories(Chart& chart, std::span<const Trace> traces, double Iteration::* quantity,
                   Index first_step) {
  bool has_points = false;
  // A slow run must not squeeze the others against the axis.
  const auto [shortest, longest] = std::ranges::minmax_element(
      traces, {}, [](const Trace& trace) { return trace.result.iterations; });
  chart.has_logarithmic_x =
      !traces.empty() && longest->result.iterations > 200 + 10 * shortest->result.iterations;
  for (const Trace& trace : traces) {
    Series series{trace.label, {}, Stroke::line, chart.series.size()};
    for (const Iteration& step : trace.result.history) {
      const auto x = static_cast<double>(step.number);
      if (step.number >= first_step && step.*quantity > 0) {
        series.points.push_back({chart.has_logarithmic_x ? std::log10(x) : x, step.*quantity});
        has_points = true;
      }
    }
    chart.series.push_back(std::move(series));
  }
  return has_points;
}

/// Theory bounds sqrt(f - f*) by a constant times rate^k, and the gradient's norm lies within
/// sqrt(condition) of that. Returns the caption.
std::string add_bound(Chart& chart, const Result& result) {
  const std::vector<Point> run = chart.series[0].points;
  const Spectrum spectrum = result.spectrum.value_or(Spectrum{});
  const double condition = spectrum.condition();
  const Order order = result.predicted.order;
  const bool is_own = result.predicted.rate.has_value();
  const std::string expectation =
      order == Order::unknown || is_own
          ? ""
          : fmt::format("Theory expects {} convergence of this method. ", to_string(order));
  if (!std::isfinite(condition) || condition < 1) {
    return expectation + "There is no bound to draw without an estimate of a positive spectrum.";
  }
  const double rate =
      std::max(result.predicted.rate.value_or(theory::rate(Method::steepest, condition)), 1e-16);
  const bool is_accelerated = is_own && result.method != Method::steepest;
  const double factor = (is_accelerated ? 2 : 1) * std::sqrt(condition);

  // Its premises may hold only after a change of preconditioner, or near the minimum.
  std::size_t start = is_own ? run.size() - 1 : 0;
  double highest = -HUGE_VAL;
  for (std::size_t k = start + 1; is_own && k-- > 0;) {
    const double level = std::log(run[k].y) - run[k].x * std::log(rate);
    highest = std::max(highest, level);
    start = highest <= level + std::log(1.01 * factor) ? k : start;
  }
  Series bound{
      is_own ? "theory's bound" : "theory's bound for steepest descent", {}, Stroke::dashed};
  for (const Point point : std::span(run).subspan(start)) {
    bound.points.push_back(
        {point.x, factor * run[start].y * std::pow(rate, point.x - run[start].x)});
  }
  chart.series[0].label = to_string(result.method);
  chart.series.push_back(std::move(bound));
  return fmt::format(
      "{}The bound falls to {:.6g} of itself each step, for the estimated condition number "
      "{:.4g}{}.{}",
      expectation, rate, condition, spectrum.preconditioned ? " after preconditioning" : "",
      start == 0 ? ""
                 : fmt::format(" It is drawn from step {}, the first from which the run keeps "
                               "below it: the estimate is for the end of the run.",
                               run[start].x));
}

/// With equal units on both axes, so that right angles show, unless the variables differ in kind.
Box box_around(std::span<const Trace> traces) {
  // A run that flies off would shrink the others to a dot.
  const bool any_converged =
      std::ranges::any_of(traces, [](const Trace& trace) { return trace.result.converged(); });
  Box box;
  for (const Trace& trace : traces) {
    const Status status = trace.result.status;
    const bool flew_off = status == Status::diverged || status == Status::unbounded;
    const std::size_t early = any_converged ? 2 : 8;
    for (const Point point :
         std::span(trace.path).first(std::min(trace.path.size(), flew_off ? early : SIZE_MAX))) {
      if (can_be_drawn(point)) {
        box.x.include(point.x);
        box.y.include(point.y);
      }
    }
  }
  box = {box.x.padded(0.15), box.y.padded(0.15)};
  const double stretch = chart_aspect() * box.y.width() / box.x.width();
  if (constexpr double alike = 30; stretch < alike && stretch > 1 / alike) {
    Extent& narrow = stretch > 1 ? box.x : box.y;
    narrow = narrow.padded((std::max(stretch, 1 / stretch) - 1) / 2);
  }
  return box;
}

}  // namespace

void add_convergence(Page& page, std::span<const Trace> traces) {
  if (traces.empty()) {
    return;
  }
  const bool is_solve = traces[0].result.task == Task::solve;
  Chart chart{"step", is_solve ? "relative residual" : "norm of the gradient", true};
  if (add_histories(chart, traces,
                    is_solve ? &Iteration::relative_residual : &Iteration::gradient_norm, 0)) {
    const std::string caption = traces.size() == 1 ? add_bound(chart, traces[0].result) : "";
    page.add_figure("Convergence", draw(std::move(chart)), caption);
  }
}

void add_step_sizes(Page& page, std::span<const Trace> traces) {
  if (Chart chart{"step", "step size", true};
      add_histories(chart, traces, &Iteration::step_size, 1)) {
    page.add_figure("Step sizes", draw(std::move(chart)),
                    "Each step adds this multiple of its direction to x.");
  }
}

void add_paths(Page& page, std::span<const Trace> traces, const Scenery& scenery,
               const std::vector<std::string>& names) {
  if (!scenery.surface) {
    return;
  }
  const Box box = box_around(traces);
  Chart chart{names.empty() ? "x1" : names[0], names.empty() ? "x2" : names[1], false, {}, box};
  chart.series.push_back({"", contour_lines(scenery.surface, box), Stroke::contours});
  for (const Trace& trace : traces) {
    chart.series.push_back({trace.label, trace.path, Stroke::path, chart.series.size() - 1});
  }
  page.add_figure("Path", draw(std::move(chart)),
                  "From the ring, over the contour lines of the objective.");
}

void add_phases(Page& page, const Seconds& seconds) {
  page.add_figure("Time per phase",
                  draw({Bar{"reading", seconds.read, as_duration(seconds.read)},
                        Bar{"set-up", seconds.setup, as_duration(seconds.setup)},
                        Bar{"steps", seconds.solve, as_duration(seconds.solve)}}),
                  {});
}

void add_fits(Page& page, const Chart& fit, const Chart& residuals, const std::string& caption) {
  page.add_figure("Data and curve", draw(fit), caption);
  page.add_figure("Residuals", draw(residuals),
                  "A pattern in them means that the model misses something.");
}

}  // namespace thalweg::cli
