// The points that the general minimiser holds: the current one, a spare, and the best so far.
#pragma once

#include <functional>
#include <limits>

#include "optimize/objectives/proximal.hpp"

namespace thalweg::detail {

class Iterates {
public:
  /// `proximal` is null without a penalty.
  Iterates(Problem& problem, Proximal* proximal);

  /// Sets the two norms from the current gradient.
  void measure();
  /// Evaluates the current point afresh, and measures it.
  void verify();

  /// Notes the current point after an iteration, while `next` holds the one before it. Where f
  /// cannot tell two iterates apart the gradient does, unless the later one is always to be taken.
  void keep_best(double noise, bool prefers_later);
  /// Notes a current point that has been changed in place, or evaluated afresh.
  void refresh_best();
  /// Makes the best point current, and evaluates it if it was not.
  void return_to_best();
  /// Does the same from the stored numbers. The gradient is then not that of x.
  void recall_best();

  Point current;
  /// It receives the trials of a step, and then holds the iterate before the current one.
  Point next;
  /// The norm of the current gradient, and that in the minimiser's own scales if it has set any.
  double norm = std::numeric_limits<double>::quiet_NaN();
  double scaled_norm = 0;
  /// If it is set, this gives the second of those from the first.
  std::function<double(const Point&, double)> rescaled_norm;
  /// Whether the gradient was computed from x, and not by a recurrence.
  bool is_verified = false;
  double longest_step = 1;

private:
  /// The iterate with the least objective. Its x is stored only while that is not the current one.
  struct Best {
    Vector x;
    double objective = 0;
    double penalty = 0;
    double norm = 0;
    double scaled_norm = 0;
    bool is_current = true;
  };

  void make_current_best();

  Problem& problem_;
  Space& space_;
  Proximal* proximal_;
  Best best_;
};

}  // namespace thalweg::detail
