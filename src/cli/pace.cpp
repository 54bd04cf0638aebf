#include "cli/pace.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "options/resolved_options.hpp"

namespace thalweg::cli {

Pace::Pace(Task task, const Options& options)
    : task_(task),
      rtol_(detail::rtol_for(options, task, options.precision == Precision::in_single)),
      atol_(options.atol),
      max_iterations_(options.max_iterations ? static_cast<double>(*options.max_iterations)
                                             : HUGE_VAL),
      max_seconds_(options.max_seconds.value_or(HUGE_VAL)) {}

void Pace::add(const Iteration& step) {
  if (!has_begun()) {
    // Only for solve is this the very test that will end the run.
    const bool over_b = task_ == Task::solve && step.relative_residual > 0;
    target_ = std::max(atol_, rtol_ * step.gradient_norm / (over_b ? step.relative_residual : 1));
    least_ = step.gradient_norm;
  }
  least_ = step.gradient_norm > 0 ? std::min(least_, step.gradient_norm) : least_;
  latest_ = step;
}

std::string Pace::describe(double seconds) {
  marks_.push_back({seconds, latest_.number, -std::log10(least_)});
  std::string text =
      task_ == Task::minimize
          ? fmt::format("step {}, gradient {:.1e}", latest_.number, latest_.gradient_norm)
          : fmt::format("step {}, residual {:.1e}", latest_.number, latest_.relative_residual);
  // The later half of the run is the guide to the rest.
  const Mark& middle = marks_[(marks_.size() - 1) / 2];
  const Mark& now = marks_.back();
  const auto steps = static_cast<double>(now.steps - middle.steps);
  if (steps <= 0) {
    return text;
  }
  const double steps_a_second = steps / (now.seconds - middle.seconds);
  const double digits_a_step = (now.digits - middle.digits) / steps;
  const double steps_needed =
      digits_a_step > 0 ? (-std::log10(target_) - now.digits) / digits_a_step : HUGE_VAL;
  const double left = std::min(
      std::min(steps_needed, max_iterations_ - static_cast<double>(now.steps)) / steps_a_second,
      max_seconds_ - (now.seconds - marks_.front().seconds));
  text += fmt::format(", {:.{}f} steps/s", steps_a_second, steps_a_second < 10 ? 1 : 0);
  constexpr double too_long_to_tell = 1e7;
  return text + (left < too_long_to_tell
                     ? fmt::format(", about {} left", as_duration(std::max(std::ceil(left), 1.0)))
                     : ", time left unknown");
}

std::string as_duration(double seconds) {
  if (seconds < 0.0095) {
    return fmt::format("{:.2g} ms", 1000 * seconds);
  }
  if (seconds < 59.5) {
    return fmt::format("{:.2g} s", seconds);
  }
  const auto whole = std::lround(seconds);
  return whole < 3600 ? fmt::format("{} min {} s", whole / 60, whole % 60)
                      : fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

}  // namespace thalweg::cli
