#include "optimize/iterates.hpp"

#include <cmath>
#include <utility>

namespace thalweg::detail {

Iterates::Iterates(Problem& problem, Proximal* proximal)
    : current(problem.space()),
      next(problem.space()),
      problem_(problem),
      space_(problem.space()),
      proximal_(proximal),
      best_{space_.allocate()} {}

void Iterates::measure() {
  if (!std::isfinite(current.total())) {
    norm = std::numeric_limits<double>::quiet_NaN();
  } else if (proximal_ == nullptr) {
    norm = space_.norm(current.gradient);
  } else {
    norm = proximal_->projected_gradient_norm(current, longest_step);
    if (!std::isfinite(norm) && proximal_->drop_blocked_slopes(current)) {
      norm = proximal_->projected_gradient_norm(current, longest_step);
    }
  }
  scaled_norm = rescaled_norm ? rescaled_norm(current, norm) : norm;
}

void Iterates::verify() {
  problem_.verify(current);
  measure();
  is_verified = true;
}

void Iterates::make_current_best() {
  best_ = {best_.x, current.total(), current.penalty, norm, scaled_norm, true};
}

void Iterates::keep_best(double noise, bool prefers_later) {
  const double excess = current.total() - best_.objective;
  if (excess < -noise || (excess <= noise && (prefers_later || scaled_norm <= best_.scaled_norm))) {
    make_current_best();
  } else if (std::exchange(best_.is_current, false)) {
    space_.copy(next.x, best_.x);
  }
}

void Iterates::refresh_best() {
  if (best_.is_current || current.total() < best_.objective) {
    make_current_best();
  }
}

void Iterates::return_to_best() {
  if (best_.is_current) {
    return;
  }
  space_.copy(best_.x, next.x);
  next.penalty = best_.penalty;
  // If this runs out of evaluations, the current point and the best are both still whole.
  problem_.verify(next);
  std::swap(current, next);
  measure();
  is_verified = true;
  make_current_best();
}

void Iterates::recall_best() {
  if (!std::exchange(best_.is_current, true)) {
    std::swap(current.x, best_.x);
    current.penalty = best_.penalty;
    current.value = best_.objective - best_.penalty;
    norm = best_.norm;
    scaled_norm = best_.scaled_norm;
  }
}

}  // namespace thalweg::detail
