// A point of a minimisation as the probes see it: on the host, one variable at a time.
//
// Probes run a few times in a whole run, so they may copy vectors to the host and allocate. Over
// ranks every decision is taken from sums over all of them, which keeps their calls matched.
#pragma once

#include <optional>
#include <vector>

#include "base/zeros.hpp"
#include "optimize/line_search/line.hpp"

namespace thalweg::detail {

/// One number for each variable of this rank.
using Items = std::vector<double>;

/// The largest of some ratios, and its variable among those of all ranks.
struct Worst {
  double ratio = 0;
  Index variable = 0;
};

/// What the probes need to know of the run.
struct RunFacts {
  Problem& problem;
  /// It is null without a penalty.
  Proximal* proximal = nullptr;
  Vector start_x;
  double start_objective = 0;
  /// A typical step length of the method.
  double step = 1;
};

class Neighbourhood {
public:
  /// `centre` must be the point whose gradient was evaluated last. Trials are stored in `trial`.
  Neighbourhood(const RunFacts& run, const Point& centre, Point& trial);

  Space& space() const { return run_.problem.space(); }
  Index size() const { return std::ssize(x); }
  /// Whether each variable can be moved by itself, which a caller's proximal map may not allow.
  bool is_separable() const { return run_.proximal == nullptr || run_.proximal->is_separable(); }

  Bound bound(Index i) const { return run_.proximal ? run_.proximal->bound(i) : Bound{}; }
  bool is_on_bound(Index i) const { return x[i] <= bound(i).lower || x[i] >= bound(i).upper; }
  /// Whether a bound or the penalty keeps the variable where it is.
  bool is_held(Index i) const { return slope[i] == 0 && (gradient[i] != 0 || is_on_bound(i)); }

  /// How far the run has moved a variable. Unlike |x|, that does not depend on its origin.
  double travel(Index i) const { return std::abs(x[i] - start[i]); }
  /// A length that neither a far origin nor a far start inflates.
  double extent(Index i) const { return std::min(std::abs(x[i]), travel(i)); }
  /// The error in an item of the gradient, as far as it is known.
  double error(Index i) const { return differences.empty() ? 0 : differences[i].error(); }
  /// A magnitude for the changes in f. An offset can only make it too large.
  double objective_scale() const {
    return std::max(std::abs(objective), run_.start_objective - objective);
  }
  double start_objective() const { return run_.start_objective; }

  /// Returns the offset that a variable really gets, after rounding. It is turned round if a bound
  /// is in its way.
  double feasible_offset(Index i, double offset) const;
  /// Returns the offset cut short at a bound, and at the kink of an l1 term.
  double clipped_offset(Index i, double offset) const;

  /// Evaluates the trial x + t offset, moved into the penalty's domain, and returns by how much the
  /// objective has risen. That is infinite outside f's domain.
  double rise(const Items& offset, double t = 1, Need need = Need::value);
  /// Completes the last trial with its gradient, and returns whether that is finite.
  bool complete_trial();
  /// Returns the change in the gradient at x + t offset, or nothing if it is not finite.
  std::optional<Items> response(const Items& offset, double t = 1);
  /// Returns the projected gradient of a complete trial.
  Items trial_slope() const { return slope_at(trial_); }

  /// These three are collective.
  double total(double share) const { return space().total_of(share); }
  template <class Test>
  Index count(const Test& test) const {
    double found = 0;
    for (Index i = 0; i < size(); ++i) {
      found += test(i) ? 1 : 0;
    }
    return static_cast<Index>(total(found));
  }
  template <class Ratio>
  Worst worst(const Ratio& ratio) const {
    Worst own;
    for (Index i = 0; i < size(); ++i) {
      const double found = ratio(i);
      own = found > own.ratio ? Worst{found, space().first_item() + i} : own;
    }
    return worst_of_ranks(own);
  }

  /// Returns item(i) for every variable.
  template <class Item>
  Items tabulate(const Item& item) const {
    Items items = zeros(x.size());
    for (Index i = 0; i < size(); ++i) {
      items[i] = item(i);
    }
    return items;
  }

  Items x;
  Items start;
  Items gradient;
  /// The projected gradient.
  Items slope;
  /// It is empty unless the gradient is from finite differences.
  std::vector<ChosenDifference> differences;
  double objective;
  /// The largest change in the objective that may be rounding alone.
  double noise;

private:
  bool place_trial(const Items& offset, double t);
  Items slope_at(const Point& point) const;
  Worst worst_of_ranks(Worst own) const;

  RunFacts run_;
  Point& trial_;
  bool trial_has_gradient_ = false;
};

/// Returns |size| / allowed, where 0 / 0 is 0.
inline double ratio_of(double size, double allowed) {
  return size == 0 ? 0 : std::abs(size) / allowed;
}

}  // namespace thalweg::detail
