// The t of x <- x + t d, by the plan's step rule.
#pragma once

#include <array>

#include "directions/direction.hpp"
#include "line_search/line.hpp"

namespace thalweg::detail {

class StepChooser {
public:
  /// `size` is that of a constant step, or of the first diminishing one, if it is known.
  StepChooser(const Plan& plan, std::optional<double> size, double epsilon)
      : plan_(plan), size_(size), epsilon_(epsilon) {}

  /// The step with this number, counting from 1; nothing if none is acceptable.
  std::optional<Probe> choose(Line& line, Length length, Index number);

  /// Drops what earlier steps showed of the scale. Returns false if there was nothing.
  bool forget();

private:
  std::optional<Probe> apply_rule(Line& line, Length length, Index number);
  double first_trial(const Line& line, Length length) const;
  std::optional<Probe> barzilai_borwein(Line& line, Length length);
  std::optional<Probe> ask_caller(Line& line, Index number) const;

  const Plan& plan_;
  std::optional<double> size_;
  double epsilon_;
  std::optional<Probe> last_;
  /// How far above f the last few iterates were.
  std::array<double, 10> heights_{};
};

}  // namespace thalweg::detail
