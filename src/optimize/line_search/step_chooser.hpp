// Chooses the step length t of x <- x + t d, by the options' step rule.
#pragma once

#include <array>

#include "optimize/directions/direction.hpp"
#include "optimize/line_search/fixed_step.hpp"
#include "optimize/line_search/line.hpp"

namespace thalweg::detail {

class StepChooser {
public:
  StepChooser(const ResolvedOptions& options, const FixedStep& fixed, double epsilon)
      : options_(options), size_(fixed.size), size_is_local_(fixed.is_local), epsilon_(epsilon) {}

  /// Returns the step of this iteration, counting from 1, or nothing if no step length is
  /// acceptable.
  std::optional<Probe> choose(Line& line, Length length, Index number);

  /// Whether the rule accepts any step that stays in the domain, so that only the domain can make
  /// it fail.
  bool takes_any_step() const {
    return options_.step == Step::custom || (is_fixed(options_.step) && !corrects_size());
  }

  /// Drops what earlier iterations showed of the scale. Returns false if there was nothing to drop.
  bool forget();

private:
  bool corrects_size() const { return size_is_local_ && options_.step != Step::diminishing; }
  std::optional<Probe> apply_rule(Line& line, Length length, Index number);
  double first_trial(const Line& line, Length length) const;
  std::optional<Probe> barzilai_borwein(Line& line, Length length);
  std::optional<Probe> ask_caller(Line& line, Index number) const;

  const ResolvedOptions& options_;
  std::optional<double> size_;
  bool size_is_local_;
  double epsilon_;
  std::optional<Probe> last_;
  /// How far above the present f the last few iterates were, for the non-monotone search.
  std::array<double, 10> heights_{};
};

}  // namespace thalweg::detail
