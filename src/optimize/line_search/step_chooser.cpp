#include "optimize/line_search/step_chooser.hpp"

#include <algorithm>
#include <cmath>

#include "base/number_checks.hpp"
#include "optimize/line_search/searches.hpp"

namespace thalweg::detail {

std::optional<Probe> StepChooser::choose(Line& line, Length length, Index number) {
  const std::optional<Probe> chosen = apply_rule(line, length, number);
  if (chosen) {
    last_ = chosen;
  }
  return chosen;
}

bool StepChooser::forget() {
  heights_ = {};
  return std::exchange(last_, std::nullopt).has_value();
}

std::optional<Probe> StepChooser::apply_rule(Line& line, Length length, Index number) {
  switch (options_.step) {
    case Step::exact:
      if (const auto curvature = line.curvature()) {
        return line.probe(-line.slope() / *curvature, Need::slope);
      }
      return search_exact(line, first_trial(line, length), epsilon_);
    case Step::backtracking:
      return backtrack(line, first_trial(line, length), options_.armijo, options_.shrink);
    case Step::wolfe:
    case Step::strong_wolfe:
      return search_wolfe(line, first_trial(line, length), options_.armijo, options_.curvature,
                          options_.step == Step::strong_wolfe);
    case Step::barzilai_borwein:
      return barzilai_borwein(line, length);
    case Step::custom:
      return ask_caller(line, number);
    default:
      break;
  }
  // A multiple of Newton's step means nothing for a direction that only stands in for it.
  if (has_trait(options_.method, trait::unit_step) && length == Length::arbitrary) {
    return backtrack(line, first_trial(line, length), options_.armijo, options_.shrink);
  }
  if (!size_) {
    size_ = line.blind_step();
  }
  if (corrects_size()) {
    // Too small a fall shows that L was underestimated, and the step stays shorter from then on.
    const double armijo = options_.step == Step::constant ? 0.25 : options_.armijo;
    const std::optional<Probe> chosen = backtrack(line, *size_, armijo, options_.shrink);
    size_ = chosen ? chosen->step : size_;
    return chosen;
  }
  const double decay = options_.step == Step::diminishing ? options_.decay : 0;
  return retreat_into_domain(line, *size_ / std::pow(static_cast<double>(number), decay));
}

double StepChooser::first_trial(const Line& line, Length length) const {
  // These steps stand for 1/L. With momentum, theory needs them never to grow.
  const bool tracks_lipschitz = has_trait(options_.method, trait::curvature_bound);
  const bool is_first_of_many = options_.step == Step::barzilai_borwein && !last_;
  if (options_.step_size && (is_search(options_.step) || is_first_of_many)) {
    return last_ && has_trait(options_.method, trait::accelerated) ? last_->step
                                                                   : *options_.step_size;
  }
  if (last_ && tracks_lipschitz) {
    return 1.25 * last_->step;
  }
  if (length == Length::natural) {
    return 1;
  }
  if (const auto curvature = line.curvature()) {
    return -line.slope() / *curvature;
  }
  if (!last_) {
    return line.blind_step();
  }
  // Expect the same fall as last time. Backtracking cannot lengthen a step, so it starts beyond.
  const bool can_lengthen = options_.step != Step::backtracking && is_search(options_.step);
  const double guess = (can_lengthen ? 1 : 2) * last_->predicted / line.slope();
  return std::isnormal(guess) ? guess : line.blind_step();
}

/// The step that would have been exact on the last line (Barzilai and Borwein, 1988). It may raise
/// f, but not above its recent values (Raydan, 1997).
std::optional<Probe> StepChooser::barzilai_borwein(Line& line, Length length) {
  const double fall = last_ ? -last_->predicted : 0;
  const double rise = last_ ? last_->slope * last_->step + fall : 0;
  const double t = last_ ? last_->step * (fall / rise) : 0;
  // Without curvature to go by, the step is a plain guess and must lower f.
  const bool is_curved = rise > std::sqrt(epsilon_) * fall && std::isnormal(t);
  const std::optional<Probe> chosen =
      backtrack(line, is_curved ? t : first_trial(line, length), options_.armijo, options_.shrink,
                is_curved ? std::ranges::max(heights_) : 0);
  if (chosen) {
    std::shift_right(heights_.begin() + 1, heights_.end(), 1);
    heights_[1] = 0;
    std::for_each(heights_.begin() + 1, heights_.end(),
                  [&](double& height) { height -= chosen->change; });
  }
  return chosen;
}

std::optional<Probe> StepChooser::ask_caller(Line& line, Index number) const {
  const double value = line.from().value;
  const double t = options_.given.step_rule(
      {.number = number,
       .value = value,
       .slope = line.slope(),
       .value_at =
           [&](double at) { return at == 0 ? value : value + line.probe(at, Need::value).change; },
       .slope_at =
           [&](double at) { return at == 0 ? line.slope() : line.probe(at, Need::slope).slope; }});
  return retreat_into_domain(line, positive("the step from the step rule", t));
}

}  // namespace thalweg::detail
